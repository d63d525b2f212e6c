// Operating limits at a bus: on its unbalance, on a power factor, and on the power of a source.
#pragma once

#include "model/feeder.hpp"
#include "model/problem.hpp"

#include <vector>

namespace voltcone {

/// A row for each three-phase bus.
std::vector<VoltageLimit> unbalance_limits(const Feeder& feeder, const Network& network, double percent);

/// Two rows for each phase of each voltage source.
std::vector<VoltageLimit> source_factor_limits(const Network& network, double power_factor);

/// Two rows for each phase of a bus that has both a capacitor and a load.
std::vector<VoltageLimit> capacitor_factor_limits(const Network& network, double power_factor,
                                                  std::vector<feeder::Warning>& warnings);

/// The finite ends of the slack's real and reactive power, and the row of its cost if that is more than linear.
std::vector<VoltageLimit> slack_limits(const feeder::Generator& slack, const Network& network);

} // namespace voltcone
