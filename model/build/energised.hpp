// Which nodes a source reaches.
#pragma once

#include "model/build/circuit.hpp"

namespace voltcone::build {

enum class Supply {
    live,    ///< Conductors and cores join it to a source.
    passive, ///< They do not, but its voltage is defined: an earthed neutral, a star point, a conductor beside live
             ///< ones.
    dead,
};

/// Per node.
std::vector<Supply> trace_supply(const Circuit& circuit);

/// Throws InputError for the first device with a leg that cannot draw its power.
void require_supplied_devices(const Circuit& circuit, const Feeder& feeder, const std::vector<Supply>& supply);

/// Cuts every conductor off the dead nodes, and removes the elements of which that leaves nothing.
void cut_dead_conductors(Circuit& circuit, const std::vector<Supply>& supply);

} // namespace voltcone::build
