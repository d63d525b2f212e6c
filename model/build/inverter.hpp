// What the inverter of a PV system or a storage unit puts out, by OpenDSS's rules. Generation is positive.
#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"

namespace voltcone {

/// What the inverter of a PV system or a storage unit has to work with in one step.
struct Availability {
    double real = 0;         ///< The output before the kVA rating cuts it, so it may exceed that rating.
    double max_supplied = 0; ///< Reactive power, after the limits that depend on the real power; the kVA aside.
    double max_absorbed = 0;
    double panel = 0; ///< Like `real`, but before %Pmpp caps it.
};

Availability scaled(const Availability& available, double scale);

/// The reactive power that goes with a real one at a power factor; a negative factor gives it the opposite sign.
double reactive_at(double real, double power_factor);

/// In kW and kvar. `rated_kw` is the Pmpp or kWRated, of which the thresholds of the var limits are percentages.
Availability availability_at(const feeder::Inverter& inverter, double kw, double rated_kw, bool running);

/// The output nearest to `wanted` that the var limits and the rating allow, by the inverter's order of priority.
/// In kW and kvar.
Complex limited_output(const feeder::Inverter& inverter, const Availability& available, Complex wanted);

/// In kW and kvar: the output at the inverter's own power factor or kvar setting.
Complex own_output(const feeder::Inverter& inverter, const Availability& available);

} // namespace voltcone
