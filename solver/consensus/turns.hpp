#pragma once

#include "solver/consensus/exchange.hpp"

namespace voltcone::consensus {

/// Brings every discrete switch to a timetable within its budget. The switches take turns, capacitors first and then
/// regulators from the source down, so that those that are still free make up for each one's projection.
void make_whole(Exchange& exchange, const Terms& terms);

} // namespace voltcone::consensus
