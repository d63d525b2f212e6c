#pragma once

#include "solver/discrete/switching_plan.hpp"
#include "solver/flow/case_batch.hpp"

#include <vector>

namespace voltcone::discrete {

/// The derivatives of lane 0's Lagrangian by the positions. Its power flow and adjoint must be solved.
std::vector<double> position_slopes(const CaseBatch& batch, const SwitchingPlan& plan, const Positions& positions,
                                    double loss_cost);

} // namespace voltcone::discrete
