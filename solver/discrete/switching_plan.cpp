#include "solver/discrete/switching_plan.hpp"

#include <cstdlib>
#include <limits>

namespace voltcone::discrete {

bool SwitchingPlan::permits(const Positions& positions) const {
    for (int d = 0; d < size(); ++d) {
        if (positions[d] < switches[d].low || positions[d] > switches[d].high) {
            return false;
        }
    }
    return true;
}

std::vector<Droop> SwitchingPlan::droops_at(const Positions& positions) const {
    std::vector<Droop> result;
    for (const SetDroop& set : droops) {
        Droop& droop = result.emplace_back(set.droop);
        droop.reference = 1 + switches[set.reference_switch].step * positions[set.reference_switch];
        droop.slope = set.slopes[set.slope_switch == none ? 0 : positions[set.slope_switch]];
    }
    return result;
}

std::vector<int> SwitchingPlan::moves(const Timetable& timetable, int period) const {
    std::vector<int> result(size());
    for (int d = 0; d < size(); ++d) {
        const int before = period > 0 ? timetable[period - 1][d] : switches[d].start.value_or(timetable[0][d]);
        result[d] = std::abs(timetable[period][d] - before);
    }
    return result;
}

double SwitchingPlan::move_cost(const Timetable& timetable, int period) const {
    const std::vector<int> moved = moves(timetable, period);
    double sum = 0;
    for (int d = 0; d < size(); ++d) {
        sum += switches[d].move_cost * moved[d];
    }
    return sum;
}

double Deadline::seconds_left() const {
    return seconds_ > 0 ? seconds_ - std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count()
                        : std::numeric_limits<double>::infinity();
}

} // namespace voltcone::discrete
