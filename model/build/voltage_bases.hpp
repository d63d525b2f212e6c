#pragma once

#include "model/build/circuit.hpp"

namespace voltcone::build {

/// Line-to-neutral kV per bus of the feeder, given each node's voltage at no load. A bus takes the nearest of the
/// file's voltage bases or, without a CalcVoltageBases, the rating of the source or winding that feeds it.
std::vector<double> find_voltage_bases(const Feeder& feeder, const Circuit& circuit, const ComplexVector& volts,
                                       std::vector<feeder::Warning>& warnings);

} // namespace voltcone::build
