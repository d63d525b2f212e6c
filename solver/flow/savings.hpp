// What other controls could save at given prices. The optimisers stop by it, and the bound gives it up.
#pragma once

#include "solver/flow/case_batch.hpp"

namespace voltcone {

/// At least the most that any output of the set gains over `output`, if outputs are worth `worth` and cost `cost`.
/// It is exact where the set is a box or the cost is linear, and zero at an optimum.
double best_saving(const Capability& set, const ConvexCost& cost, Complex output, Complex worth);

/// The most that other outputs and ratios could save at the lane's prices, to first order.
double first_order_saving(const CaseBatch& batch, int lane);

} // namespace voltcone
