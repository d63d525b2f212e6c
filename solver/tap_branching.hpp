#pragma once

#include "solver/local_solver.hpp"

namespace voltcone {

/// Tightens a result with continuous taps by branch and bound: the slack of a regulator's relaxation goes with the
/// square of its range, so the ranges are halved, the box with the lowest bound first. Solves at most `budget` boxes,
/// and stops once the gap is within the problem's. The result's dispatch may improve too.
void branch_on_taps(LocalSolver& local, const Case& data, Attempt& attempt, int budget);

} // namespace voltcone
