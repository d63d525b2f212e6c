#pragma once

#include "model/build/circuit.hpp"

namespace voltcone::build {

/// Adds the enabled loads, PV systems, generators and storage units with their legs and responses, but not their
/// powers.
void add_devices(Circuit& circuit, const Feeder& feeder);

/// The two conductors of each leg that no open conductor cuts.
std::vector<std::array<int, 2>> closed_legs(const feeder::Device& device);

/// A load, generator, PV system or storage unit.
const feeder::Device& device_of(const Feeder& feeder, feeder::ElementReference element);

/// The element of the feeder that each device of its network stands for.
std::vector<feeder::ElementReference> device_elements(const Feeder& feeder);

} // namespace voltcone::build
