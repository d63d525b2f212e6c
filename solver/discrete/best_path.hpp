// Dynamic programming along time: one candidate per period, at the least cost of candidates and moves, within budgets.
#pragma once

#include "solver/discrete/switching_plan.hpp"

#include <span>

namespace voltcone::discrete {

struct Candidate {
    Positions positions;
    double cost = 0;
};

struct Path {
    Timetable timetable; ///< Empty if the budgets allow none.
    double cost = 0;
};

/// Only the switches in `moving` may differ between the candidates of one period, and only their moves are counted.
/// Exact, unless several budgets leave more than a few hundred undominated ways to reach one candidate.
Path best_path(const SwitchingPlan& plan, std::span<const int> moving,
               const std::vector<std::vector<Candidate>>& candidates);

} // namespace voltcone::discrete
