// The fast method: rounding, then discrete coordinate descent (after Knaiber, 2018), extended over time.
//
// All moves of a set of neighbourhoods are screened together. For each neighbourhood, dynamic programming then picks a
// move or none in every period, so that a whole plateau can shift at once. Screened costs are hopeful, so only the
// moves that it picks need a new dispatch; it picks again until all that it picks are exact.
#pragma once

#include "solver/discrete/subproblems.hpp"

namespace voltcone::discrete {

/// The timetable within the budgets that is nearest to a fractional position per step and switch.
Timetable round_positions(const SwitchingPlan& plan, const std::vector<std::vector<double>>& fractional);

/// Improves a timetable that is within the budgets until no neighbourhood holds a better one.
Timetable descend(Subproblems& subproblems, Timetable timetable, const Deadline& deadline);

} // namespace voltcone::discrete
