#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"
#include "model/study/study.hpp"

#include <span>

namespace voltcone {

/// An added PV system has constant power between these voltages, which enclose all that a study can permit.
inline constexpr Range added_pv_voltage{0.05, 4};

/// Appends the study's PV systems to the feeder, and names those that have no name after their bus. `network` is that
/// of the feeder so far, and `voltage` a power flow of it, whose angles tell a centre tap from two phases; if it is
/// empty, none is taken for a centre tap.
void add_pv_systems(Feeder& feeder, std::span<AddedPv> added, const Network& network, std::span<const Complex> voltage);

/// As OpenDSS writes it, such as "675.1.2".
std::string terminal_name(const Feeder& feeder, const feeder::Terminal& terminal);

} // namespace voltcone
