#pragma once

#include "model/build/circuit.hpp"
#include "model/build/energised.hpp"

namespace voltcone::build {

/// Numbers the nodes that are not dead by bus and conductor, and scales all to the given line-to-neutral kV per bus.
/// Taps and capacitor banks that no branch uses are left out.
Network to_per_unit(Circuit circuit, const Feeder& feeder, const std::vector<Supply>& supply,
                    const std::vector<double>& base_kv, const std::vector<bool>& grounded);

} // namespace voltcone::build
