#include "solver/controls/switching.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::controls {
namespace {

// Per control: room to cross a tap changer's whole range, one tap at a time, several times over.
constexpr std::size_t max_rounds = 200;

bool same_settings(const Settings& first, const Settings& second) {
    const auto close = [](double a, double b) { return std::abs(a - b) < 1e-9; };
    return first.closed == second.closed && std::ranges::equal(first.ratios, second.ratios, close);
}

} // namespace

Switching::Switching(const SwitchingControls& controls, Settings settings)
    : controls_(&controls), settings_(std::move(settings)), memories_(controls.size()) {}

void Switching::begin_step(double hour) {
    hour_ = hour;
    waiting_.assign(controls_->size(), std::nullopt);
    stopped_.assign(controls_->size(), false);
    rounds_.clear();
}

bool Switching::wants_move(const FlowBatch& flow, int lane) const {
    for (std::size_t k = 0; k < stopped_.size(); ++k) {
        if (!stopped_[k] && (*controls_)[k]->sample({flow, lane, settings_}, memories_[k], hour_)) {
            return true;
        }
    }
    return false;
}

bool Switching::advance(const FlowBatch& flow, int lane) {
    if (controls_->empty()) {
        return false;
    }
    Round round{.settings = settings_, .tripped = {}, .moved = {}};
    for (const Memory& memory : memories_) {
        round.tripped.push_back(memory.tripped);
    }
    stop_hunting(round);

    const auto moves = sample({flow, lane, settings_});
    double shortest = infinity;
    for (const auto& move : moves) {
        shortest = move ? std::min(shortest, move->delay) : shortest;
    }
    for (int k = 0; k < std::ssize(moves); ++k) {
        if (moves[k] && moves[k]->delay <= shortest) {
            (*controls_)[k]->apply(*moves[k], hour_, settings_, memories_[k]);
            waiting_[k].reset();
            round.moved.push_back(k);
        }
    }
    rounds_.push_back(std::move(round));
    return !rounds_.back().moved.empty();
}

std::vector<std::string> Switching::hunting() const {
    std::vector<std::string> names;
    for (std::size_t k = 0; k < stopped_.size(); ++k) {
        if (stopped_[k]) {
            names.push_back((*controls_)[k]->name());
        }
    }
    return names;
}

// A control's timer starts when it first asks, so a move that has had to wait keeps the delay that it had then.
std::vector<std::optional<Move>> Switching::sample(const Reading& reading) {
    std::vector<std::optional<Move>> moves(controls_->size());
    for (std::size_t k = 0; k < moves.size(); ++k) {
        moves[k] = stopped_[k] ? std::nullopt : (*controls_)[k]->sample(reading, memories_[k], hour_);
        if (moves[k] && waiting_[k] && (moves[k]->steps == 0) == (waiting_[k]->steps == 0)) {
            moves[k]->delay = waiting_[k]->delay;
        }
        waiting_[k] = moves[k];
    }
    return moves;
}

// Regulators in a circle with a capacitor only answer its switching, so they are left to settle without it.
void Switching::stop_hunting(const Round& now) {
    auto circle = std::ranges::find_if(rounds_, [&](const Round& earlier) {
        return earlier.tripped == now.tripped && same_settings(earlier.settings, now.settings);
    });
    if (circle == rounds_.end()) {
        if (rounds_.size() < max_rounds * controls_->size()) {
            return;
        }
        circle = rounds_.end() - max_rounds / 2;
    }
    std::vector<int> moved;
    for (; circle != rounds_.end(); ++circle) {
        moved.insert(moved.end(), circle->moved.begin(), circle->moved.end());
    }
    const auto moves_tap = [&](int k) { return (*controls_)[k]->moves_tap(); };
    const bool only_taps = std::ranges::all_of(moved, moves_tap);
    for (const int k : moved) {
        stopped_[k] = stopped_[k] || only_taps || !moves_tap(k);
    }
    rounds_.clear();
}

} // namespace voltcone::controls
