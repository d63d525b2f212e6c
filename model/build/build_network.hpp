// From a feeder in engineering units to the per-unit network.
#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"

#include <vector>

namespace voltcone {

/// The enabled, energised part of the feeder. Elements keep their order within each class; the devices are the loads,
/// then the PV systems, generators and storage. Throws InputError for a device that no source reaches or an element
/// that cannot be modelled. A dead section without devices is left out, with an entry in `warnings`.
Network build_network(const Feeder& feeder, std::vector<feeder::Warning>& warnings);
Network build_network(const Feeder& feeder);

} // namespace voltcone
