// Cases that stand alone, in place of a horizon whose steps are tied together.
#pragma once

#include "solver/coupled/horizon_newton.hpp"

namespace voltcone::coupled {

/// The cases with the stores' energy and the peaks at their prices. For every feasible dispatch, the sum of their costs
/// and `constant` is at most the horizon's cost.
struct PricedSteps {
    std::vector<Case> cases;
    double constant = 0;
};

PricedSteps priced_steps(const Problem& problem, std::span<const Case> cases, const Coupling& coupling,
                         const Prices& prices);

/// Ways for a search of taps and capacitors to judge a step by itself, near an optimum of the whole horizon.
enum class Surrogate {
    held,   ///< The stores keep their outputs. A voltage pays its price, and more above its peak.
    priced, ///< The stores are free, at their prices. Every step pays alike for its voltages.
    capped  ///< The stores keep their outputs. A voltage pays just what it adds to the other steps' peak.
};

std::vector<Case> surrogate_steps(const Problem& problem, std::span<const Case> cases, const Coupling& coupling,
                                  const HorizonOptimum& optimum, Surrogate kind);

} // namespace voltcone::coupled
