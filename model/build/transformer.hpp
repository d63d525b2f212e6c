#pragma once

#include "model/build/circuit.hpp"

namespace voltcone::build {

/// Adds the enabled transformers, and a Tap for each winding that an enabled RegControl moves.
void add_transformers(Circuit& circuit, const Feeder& feeder);

/// The two conductors of the winding's terminal that the coil of a phase joins. All three count from 0.
std::array<int, 2> coil_ends(const feeder::Transformer& transformer, int winding, int phase);

} // namespace voltcone::build
