#include "solver/coupled/directions.hpp"

#include <algorithm>
#include <map>

namespace voltcone::coupled {
namespace {

/// Over a run of wasteful steps, charges in as many as the relaxation's shares add up to.
Directions alternate(const JointStep& step) {
    Directions directions = step.point.directions;
    std::vector<double> owed(directions.size());
    for (const JointStep::Waste& waste : step.wastes) {
        owed[waste.store] += waste.charging_share;
        const bool charges = owed[waste.store] >= 0.5;
        owed[waste.store] -= charges ? 1 : 0;
        directions[waste.store][waste.step] = charges ? Direction::charging : Direction::discharging;
    }
    return directions;
}

} // namespace

JointStep hold_directions(const StepAtDirections& find, JointStep step) {
    while (!step.wastes.empty()) {
        Directions directions = step.point.directions;
        for (const JointStep::Waste& waste : step.wastes) {
            directions[waste.store][waste.step] = waste.net;
        }
        step = find(directions);
    }
    return step;
}

JointStep search_directions(const StepAtDirections& find, const JointStep& relaxed, int budget, double tolerance) {
    JointStep best = hold_directions(find, relaxed);
    const auto is_promising = [&](double value) { return value < best.value - tolerance; };
    const auto offer = [&](JointStep step) {
        if (is_promising(step.value)) {
            best = std::move(step);
        }
    };
    if (!is_promising(relaxed.value)) {
        return best;
    }
    offer(hold_directions(find, find(alternate(relaxed))));

    std::multimap<double, Directions> open; // By the value of the parent.
    const auto branch = [&](const JointStep& step) {
        const JointStep::Waste& waste = *std::ranges::max_element(step.wastes, {}, &JointStep::Waste::amount);
        for (const Direction direction : {Direction::charging, Direction::discharging}) {
            open.emplace(step.value, step.point.directions)->second[waste.store][waste.step] = direction;
        }
    };
    branch(relaxed);
    for (; budget > 0 && !open.empty() && is_promising(open.begin()->first); --budget) {
        JointStep step = find(open.extract(open.begin()).mapped());
        if (step.wastes.empty()) {
            offer(std::move(step));
        } else if (is_promising(step.value)) {
            branch(step);
        }
    }
    return best;
}

} // namespace voltcone::coupled
