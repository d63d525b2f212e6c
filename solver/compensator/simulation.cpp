#include "solver/compensator/simulation.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::compensator {
namespace {

constexpr double failure = 1e4; // The excess of a step without a settled flow.

} // namespace

Simulation::Simulation(FlowTable& table, const Tuning& tuning, const Circumstances& circumstances, bool records)
    : table_(&table), records_(records), positions_(table.day().timetable.front()) {
    for (std::size_t k = 0; k < tuning.size(); ++k) {
        Relay& relay = relays_.emplace_back(Relay{in_volts(tuning[k])});
        relay.setting.vreg += circumstances.error;
        relay.rested_at = positions_[k] = circumstances.start[k];
    }
}

bool Simulation::resume() {
    while (step_ < std::ssize(table_->day().cases)) {
        const Snapshot* flow = table_->find(step_, positions_);
        if (flow == nullptr) {
            return false;
        }
        const double delay = flow->converged ? sample(*flow) : infinity;
        if (delay < infinity && ++round_ <= max_rounds) {
            move(delay);
        } else {
            end_step(*flow);
        }
    }
    return true;
}

double Simulation::sample(const Snapshot& flow) {
    const Plant& plant = table_->plant();
    double shortest = infinity;
    for (std::size_t k = 0; k < relays_.size(); ++k) {
        Relay& relay = relays_[k];
        const double ratio = 1 + plant.plan().switches[k].step * positions_[k];
        auto asked = plant.controllers()[k].decide(flow.relays[k], relay.setting, ratio, relay.memory);
        if (asked && relay.waiting && (asked->steps == 0) == (relay.waiting->steps == 0)) {
            asked->delay = relay.waiting->delay;
        }
        relay.waiting = asked;
        shortest = asked ? std::min(shortest, asked->delay) : shortest;
    }
    return shortest;
}

void Simulation::move(double delay) {
    for (std::size_t k = 0; k < relays_.size(); ++k) {
        if (Relay& relay = relays_[k]; relay.waiting && relay.waiting->delay <= delay) {
            const discrete::Switch& device = table_->plant().plan().switches[k];
            positions_[k] = std::clamp(positions_[k] + relay.waiting->steps, device.low, device.high);
            relay.memory.tripped = relay.memory.tripped != (relay.waiting->steps == 0);
            relay.waiting.reset();
        }
    }
}

void Simulation::end_step(const Snapshot& flow) {
    const bool hunts = round_ > max_rounds;
    cost_ += flow.cost;
    excess_ += flow.excess + (hunts || !flow.converged ? failure : 0);
    for (std::size_t k = 0; k < relays_.size(); ++k) {
        if (const discrete::Switch& device = table_->plant().plan().switches[k]; step_ > 0 || device.start) {
            cost_ += device.move_cost * std::abs(positions_[k] - relays_[k].rested_at);
        }
        relays_[k].rested_at = positions_[k];
        relays_[k].waiting.reset();
    }
    if (records_) {
        timetable_.push_back(positions_);
    }
    if (hunts) {
        hunting_.push_back(step_);
    }
    round_ = 0;
    if (const discrete::Timetable& planned = table_->day().timetable; ++step_ < std::ssize(planned)) {
        std::copy(planned[step_].begin() + std::ssize(relays_), planned[step_].end(),
                  positions_.begin() + std::ssize(relays_));
    }
}

Circumstances as_planned(const Plant& plant) {
    Circumstances circumstances;
    for (std::size_t k = 0; k < plant.controllers().size(); ++k) {
        circumstances.start.push_back(plant.plan().switches[k].present);
    }
    return circumstances;
}

Simulation simulate(FlowTable& table, const Tuning& tuning) {
    Simulation simulation(table, tuning, as_planned(table.plant()), true);
    while (!simulation.resume()) {
        table.solve();
    }
    return simulation;
}

} // namespace voltcone::compensator
