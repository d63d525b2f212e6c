// The master problem of the Benders decomposition. Over whole positions x[period], a cost c and a violation s per step:
//
//     minimise   sum of c + price of violation * sum of s + cost of the moves |x[p] - x[p - 1]|
//     such that  c >= each optimality cut,   s >= each feasibility cut,   s >= each linearised voltage limit,
//                each switch's moves are within its budget, and its positions within what the limits imply.
//
// s is held at zero in the steps where the best timetable so far holds its limits. A subproblem is not convex in the
// positions, so a cut may remove good ones: the master's value is an estimate, not a bound.
#pragma once

#include "solver/discrete/milp.hpp"
#include "solver/discrete/subproblems.hpp"

#include <set>

namespace voltcone::discrete {

struct BendersEffort {
    int rounds = 0;
    int nodes = 0;  ///< Of each master's branch and bound.
    int radius = 0; ///< How far a master may take a switch from the best timetable, since far cuts mislead.
};

class Master {
  public:
    struct Solution {
        Timetable timetable;
        std::vector<double> values; ///< Per step, with the cost of the moves at its start.
    };

    explicit Master(const Subproblems& subproblems);

    /// Adds the step's cuts, and replaces its voltage limits. Several threads may call it for different steps.
    void learn(int step, const Linearisation& linear);

    /// Nothing if no timetable was found that promises to beat `best`.
    std::optional<Solution> solve(const Timetable& best, const BendersEffort& effort, const Deadline& deadline) const;

  private:
    struct Step {
        std::vector<Plane> costs;
        std::vector<Plane> violations;
        std::vector<Plane> voltages;
        std::set<std::pair<int, int>> watched; ///< Limits, each with +1 for its upper side or -1 for its lower.
    };
    struct Box {
        Positions low;
        Positions high;
    };

    Box implied_box(int period, const Timetable& best, int radius) const;
    double cost_unit() const;
    void add_moves(Milp& milp, double unit) const;
    void add_plane(Milp& milp, int period, const Plane& plane, double offset, double unit, int column) const;
    int position_column(int period, int device) const { return period * plan_.size() + device; }

    const Subproblems& subproblems_;
    const SwitchingPlan& plan_;
    std::vector<Step> steps_;
};

} // namespace voltcone::discrete
