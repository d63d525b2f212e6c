// What the [[inverter]] tables of a study do to the feeder's PV systems.
#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"
#include "model/study/study.hpp"

#include <map>
#include <string>

namespace voltcone {

/// From the name of each one-phase PV system that stands for a phase of another, to that other's name.
using PhaseParts = std::map<std::string, std::string>;

/// Disables each PV system that is to have independent phases, and appends a system per phase with an equal share.
PhaseParts split_phases(const Study& study, Feeder& feeder);

void set_power_factors(const Study& study, const Feeder& feeder, const PhaseParts& parts, Network& network);

} // namespace voltcone
