#pragma once

#include "solver/compensator/controllers.hpp"

#include <span>

namespace voltcone::compensator {

/// What a relay reads, in volts.
double relay_volts(const controls::RelayInput& input, const Dials& dials);

/// The settings, with the narrowest band, that come nearest to putting each of the inputs in the middle of the band.
/// A larger `ridge`, which is a squared current in per unit of the CT, keeps R and X nearer to zero.
Dials fit(std::span<const controls::RelayInput> inputs, const DialRanges& ranges, double ridge);

} // namespace voltcone::compensator
