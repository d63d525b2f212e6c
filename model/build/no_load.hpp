// The circuit solved with nothing drawing power, from which voltage bases, neutrals and grounding are read.
#pragma once

#include "model/build/circuit.hpp"

namespace voltcone::build {

struct NoLoad {
    ComplexVector volts; ///< Per node.
    /// Per node: how far it follows, from 0 to about 1, when the ground end of every stray admittance is lifted by the
    /// voltage of its bus. Only a node that nothing but strays ties to ground does follow.
    std::vector<double> drift;
};

NoLoad solve_no_load(const Circuit& circuit, const Feeder& feeder);

} // namespace voltcone::build
