// Newton's method on the exact problem of a horizon whose steps are tied together. The steps stay lanes: each round is
// a power flow and an adjoint for each, then one banded program for all.
#pragma once

#include "solver/coupled/horizon.hpp"
#include "solver/newton/local_model.hpp"

#include <span>

namespace voltcone::coupled {

/// One scenario, and what to solve it with.
struct HorizonTask {
    const Problem& problem;
    const FlowModel& flow;
    std::shared_ptr<const LocalModel> model; ///< May be null.
    std::span<const Case> cases;
    const Coupling& coupling;
    int threads = 1;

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
