// The devices that a study adds besides PV systems, as elements of the feeder that do what they would uncontrolled.
// A flexible load is a load, and a var compensator a generator, or one for each of its phases.
#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"
#include "model/study/study.hpp"

#include <span>

namespace voltcone {

/// Whether it adds any device, PV systems included.
bool adds_devices(const Study& study);

/// Appends them to the feeder, and leaves each table with its one name. The last two arguments are those of connect().
void add_dispatched_devices(Feeder& feeder, Study& study, const Network& network, std::span<const Complex> voltage);

/// The generators that stand for a compensator, as indices in Feeder::generators.
std::vector<int> parts_of(const SvcTable& table, const Feeder& feeder);

/// The largest |Q| / P at a least power factor, where 0 is none.
double ratio_at(double min_power_factor);

} // namespace voltcone
