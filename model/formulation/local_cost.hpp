// A ConvexCost as one range of the program can carry it: exactly, between the two neighbours of one kink.
#pragma once

#include "model/convex_cost.hpp"
#include "model/formulation/conic_program.hpp"

namespace voltcone {

/// constant + rate w + the range's own cost.
struct LocalCost {
    double constant = 0;
    double rate = 0;
    double passed = 0; ///< The part of `rate` that comes from the kinks below.
    RangeCost range;
    double low = -infinity; ///< Where it holds.
    double high = infinity;
};

/// Around the kink that is nearest to `at`, of those between `low` and `high`.
LocalCost local_cost(const ConvexCost& cost, double at, double low, double high);

} // namespace voltcone
