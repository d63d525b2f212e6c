// The moves that coordinate descent tries.
#pragma once

#include "solver/discrete/subproblems.hpp"

namespace voltcone::discrete {

/// Some switches, and the ways in which they may move together in any one period.
struct Neighbourhood {
    std::vector<int> moving;
    std::vector<std::vector<int>> offsets; ///< Each has an entry per moving switch. None is all zero.
};

/// Sets of neighbourhoods, from the one that pays most often to the one that pays least: single switches and the zones
/// between regulators in series, then pairs, then triples. Of the last two, a large study gets only those switches that
/// act most alike on the voltages. The timetable must be solved.
std::vector<std::vector<Neighbourhood>> neighbourhoods(Subproblems& subproblems, const Timetable& timetable);

} // namespace voltcone::discrete
