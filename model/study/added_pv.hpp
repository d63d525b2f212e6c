#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"
#include "model/study/study.hpp"

#include <span>

namespace voltcone {

/// Appends the study's PV systems to the feeder, and names those that have no name after their bus. The last two
/// arguments are those of connect().
void add_pv_systems(Feeder& feeder, std::span<AddedPv> added, const Network& network, std::span<const Complex> voltage);

/// As OpenDSS writes it, such as "675.1.2".
std::string terminal_name(const Feeder& feeder, const feeder::Terminal& terminal);

} // namespace voltcone
