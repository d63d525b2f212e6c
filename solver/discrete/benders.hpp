// Multi-cut generalised Benders decomposition (after Alsaleh, 2020, ch. 4). Each round solves the subproblems of all
// steps as one batch, gives the master a cut for each, and takes the master's timetable as the next to try.
#pragma once

#include "solver/discrete/master.hpp"

namespace voltcone::discrete {

struct BendersResult {
    Timetable best;
    std::vector<double> estimates; ///< The last master's value, by step. Empty if time ran out before the first.
};

/// `first` must be within the budgets.
BendersResult benders(Subproblems& subproblems, Timetable first, const BendersEffort& effort, const Deadline& deadline);

} // namespace voltcone::discrete
