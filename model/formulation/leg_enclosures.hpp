// The branch-flow relaxation of one case, with legs that admit every power flow within the limits.
//
// Over the range of v = |e|^2 that the limits leave a leg, each factor of its response lies between two parallel lines,
// so its power is linear in v up to an error that is a range of its own. A leg to ground enters its node's balance with
// that power. Any other leg gets a block for (U, I), its junction's voltages and its current, in which e conj(I) is the
// power and |I|^2 = |s|^2 / v lies under its secant.
#pragma once

#include "model/formulation/conic_program.hpp"

namespace voltcone {

/// slope * v + low <= f(v) <= slope * v + high.
struct Enclosure {
    double slope = 0;
    double low = 0;
    double high = 0;
};

/// Encloses one factor of a response, as a function of the square of a voltage between `from` and `to`.
Enclosure enclose(const Response& response, Curve ResponsePiece::*factor, double from, double to);

struct EnclosingProgram {
    ConicProgram program;
    ProgramData data;
};

/// It leaves out the costs of voltages, which are never negative.
/// Cases whose legs are all of constant power and to ground differ only in their data.
EnclosingProgram enclosing_program(const Problem& problem, const FeederTree& tree, const Case& c);

} // namespace voltcone
