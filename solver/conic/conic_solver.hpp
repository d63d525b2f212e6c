// Solves cases through their conic relaxation. docs/relaxation.md explains the method.
#pragma once

#include "kernels/backend.hpp"
#include "model/problem.hpp"

#include <memory>
#include <span>
#include <vector>

namespace voltcone {

/// Where a case starts. Either part may be empty: then it is full output without vars, or zeros.
struct ConicStart {
    std::vector<Complex> dispatch;   ///< Per entry of Problem::inverters; generation is positive.
    std::vector<double> multipliers; ///< Per limit, on its squared per-unit voltage; positive at the upper end.
};

struct ConicResult {
    bool converged = false; ///< If not, no dispatch had a power flow, and only the counts below mean anything.
    /// The cheapest dispatch that holds the limits in the AC power flow, or else the least-violating one.
    std::vector<Complex> dispatch;
    std::vector<double> multipliers; ///< Those that came with it, as in ConicStart.
    double objective = infinity;
    double violation = infinity;
    double lower_bound = -infinity; ///< The best that any round proved.
    bool infeasible = false;        ///< Whether some round proved that no dispatch holds the limits.
    int iterations = 0;             ///< Of ADMM, convex iteration included.
    int convex_rounds = 0;
    double relaxed_rank_ratio = 0; ///< The largest lambda2 / lambda1 of any block before convex iteration,
    double rank_ratio = 0;         ///< and at the end.
};

struct ConicOptions {
    int max_iterations = 3000;
    bool convex_iteration = true; ///< Whether to go on where the relaxation is not exact.
    int group = 1;                ///< This many cases in a row stop, accelerate and leave their lanes as one.
};

/// Regulators stay at the problem's settings.
/// A case's result depends on the problem, the reference case, the back end, its start and its group, never on the
/// other cases that are solved with it or before it.
class ConicSolver {
  public:
    /// `reference` is a typical case, whose factorisation serves all others. `problem` must outlive the solver.
    ConicSolver(const Problem& problem, const Case& reference, const kernels::Backend& backend);
    ~ConicSolver();

    /// False for a network whose meshes are too wide, or a reference case without a power flow.
    bool has_relaxation() const;

    /// Needs a relaxation. `starts` is empty or has an entry per case. Safe to call from several threads at once.
    std::vector<ConicResult> solve(std::span<const Case> cases, std::span<const ConicStart> starts = {},
                                   const ConicOptions& options = {}) const;

  private:
    struct Shared;
    std::unique_ptr<const Shared> shared_;
};

} // namespace voltcone
