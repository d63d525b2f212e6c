// A dispatch that is made for the simulated taps changes what the relays read, and so may change the taps. Settings and
// dispatch are therefore improved in turn, and each pair is judged by a simulation of its own.
#include "solver/compensator/tuner.hpp"

#include "solver/compensator/simulation.hpp"

#include <algorithm>
#include <array>

namespace voltcone::compensator {
namespace {

/// Per round, in per unit. An optimal dispatch rests on the limits, and leaves a dead band no room.
constexpr std::array margins{0.0, 0.002, 0.004, 0.006, 0.001, 0.0};

bool holds(const Score& score) {
    return score.excess == 0 && score.fragility == 0;
}

std::vector<PlantDay> redispatched(std::vector<PlantDay> days, const Tuning& tuning, double margin, int threads) {
    for (auto& [plant, day] : days) {
        FlowTable table(*plant, day);
        day = plant->redispatch(day, simulate(table, tuning).timetable(), margin, threads);
    }
    return days;
}

/// `retune` gives the settings for days with a new dispatch, and their score.
template <class Retune>
Tuned alternate(std::vector<PlantDay>& days, Tuned best, int threads, const Retune& retune) {
    if (days.front().plant->problem().inverters.empty()) {
        return best;
    }
    for (std::size_t round = 0; round < margins.size() && (round == 0 || !holds(best.score)); ++round) {
        std::vector<PlantDay> next = redispatched(days, best.tuning, margins[round], threads);
        Tuned tuned = retune(next, best.tuning);
        if (tuned.score < best.score) {
            best = std::move(tuned);
            days = std::move(next);
        }
    }
    return best;
}

} // namespace

Tuning tune(std::vector<PlantDay>& days, const DialRanges& ranges, int threads, const Tuning& first) {
    const auto retune = [&](std::span<const PlantDay> next, const Tuning& known) {
        return search(next, ranges, known);
    };
    return alternate(days, retune(days, first), threads, retune).tuning;
}

void adapt(PlantDay& day, const Tuning& tuning, int threads) {
    const auto keep = [](std::span<const PlantDay> next, const Tuning& known) {
        return Tuned{known, judge(next, known)};
    };
    std::vector<PlantDay> days{std::move(day)};
    alternate(days, keep(days, tuning), threads, keep);
    day = std::move(days.front());
}

std::vector<discrete::ScheduledStep> results(const PlantDay& day, const Tuning& tuning) {
    FlowTable table(*day.plant, day.day);
    const Simulation simulation = simulate(table, tuning);
    std::vector<discrete::ScheduledStep> steps = day.plant->results(day.day, simulation.timetable());
    for (const int step : simulation.hunting()) {
        steps[step].result.status = std::max(steps[step].result.status, Status::undecided);
    }
    return steps;
}

} // namespace voltcone::compensator
