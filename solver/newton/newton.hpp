// Newton's method on the exact problem, in the controls alone. docs/method.md explains its place in the solver.
#pragma once

#include "solver/newton/newton_step.hpp"

#include <memory>
#include <optional>
#include <vector>

namespace voltcone {

/// Takes the lanes of a CaseBatch to local optima, or to least-violating points: by approach() as far as that goes,
/// and then by a guarded descent on exact power flows. One thread at a time.
class Newton {
  public:
    /// `shared` may be null. A case starts with it, and makes a model of its own if it does not serve.
    Newton(CaseBatch& batch, std::shared_ptr<const LocalModel> shared);

    /// Works on the first `count` lanes, from the points that they hold, and leaves each at its best point with flow
    /// and adjoint solved. Returns the steps that each took.
    /// A finite `penalty` is the price of the worst violation, which is otherwise so high that no saving pays for it.
    std::vector<int> run(int count, double penalty = infinity);

  private:
    class Descent;

    CaseBatch& batch_;
    std::shared_ptr<const LocalModel> shared_;
    std::optional<CaseBatch> probes_;
    std::vector<StepFinder> finders_{1};
};

} // namespace voltcone
