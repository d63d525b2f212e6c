// Newton's method on the exact problem of a horizon whose steps are tied together. The steps stay lanes: each round is
// a power flow and an adjoint for each, then one banded program for all.
#pragma once

#include "solver/coupled/ensemble.hpp"
#include "solver/coupled/horizon.hpp"

#include <span>

namespace voltcone::coupled {

/// The cases of a horizon, and what to solve them with. The first `steps` are one for each step, in order, and it is
/// their outputs that the stores count. Any others are further scenarios, which share the tied controls with them.
struct HorizonTask {
    std::vector<Grid> grids;
    std::span<const Case> cases;
    std::vector<Place> places;
    std::size_t steps = 0;
    const Coupling& coupling; ///< With a peak weight only if there are no further scenarios.
    int threads = 1;
    /// Per inverter: whether all cases of a step give it the same vars, and the same share of its range of real power.
    /// Every store must be tied. The regulators always are.
    std::vector<bool> tied{};

    const Problem& problem() const { return *grids.front().problem; }
    FlowBatch::Factor factor() const;
};

struct HorizonOptimum {
    HorizonPoint point;
    Squares squares;
    bool converged = false;      ///< Whether every step has a power flow.
    double objective = infinity; ///< With the cost of the peaks.
    double violation = infinity; ///< The worst of any step or store.
    int rounds = 0;
};

/// A local optimum, or a least-violating point. `starts` is empty or has a point per step.
HorizonOptimum optimise_horizon(const HorizonTask& task, std::span<const OperatingPoint> starts);

} // namespace voltcone::coupled
