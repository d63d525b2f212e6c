// The projection of one switch's relaxed positions onto the timetables that its rules allow.
//
// The distance is in the unit of cost, so that it can be weighed against the cost of moves. Whenever the switch is held
// at a position, the price of its copy is the slope of the feeder's cost there. The distance to a position is the sum
// of those slopes on the way from the relaxed one; beyond the positions that have been held, the last slope goes on.
#pragma once

#include "solver/discrete/switching_plan.hpp"

#include <map>

namespace voltcone::consensus {

class WholePositions {
  public:
    /// What a switch learns from being held at a position for a period.
    struct Reading {
        double slope = 0;
        double surcharge = 0; ///< For the limits that were not held.
    };

    /// `relaxed` is per period. Ties go to the nearer position, at `tie_cost` per squared step.
    WholePositions(const discrete::Switch& rules, std::vector<double> relaxed, double tie_cost);

    /// Per period: the nearer or the farther of the positions around the relaxed one. It may break the budget.
    std::vector<int> neighbours(bool nearer) const;
    bool knows(int period, int position) const { return readings_[period].contains(position); }
    void note(int period, int position, Reading reading) { readings_[period][position] = reading; }
    /// Per period: the timetable within the budget whose distance and moves cost least.
    std::vector<int> projection() const;

  private:
    std::vector<double> distances(int period) const;

    const discrete::Switch& rules_;
    std::vector<double> relaxed_;
    double tie_cost_;
    std::vector<std::map<int, Reading>> readings_;
};

} // namespace voltcone::consensus
