// The bus-level ADMM over a horizon, judged like any other dispatch. docs/consensus.md describes it.
#pragma once

#include "solver/consensus/site.hpp"
#include "solver/discrete/scheduler.hpp"

namespace voltcone::consensus {

/// The dispatch is the agents' alone. The central solvers supply only the proofs.
class ConsensusSolver {
  public:
    /// The arguments are as Scheduler's, and the plan may be empty. Throws InputError as cut_sites() does.
    ConsensusSolver(Problem problem, discrete::SwitchingPlan plan, const discrete::SchedulerOptions& options,
                    const Case& reference, const kernels::Backend& backend);

    /// `cases` are consecutive steps. Safe to call from several threads at once.
    std::vector<discrete::ScheduledStep> solve(std::span<const Case> cases, const Coupling& coupling,
                                               int threads) const;

  private:
    Problem problem_;
    discrete::SwitchingPlan plan_;
    double time_limit_;
    std::vector<Site> sites_;
    discrete::Scheduler prover_;
    FlowModel flow_;
};

} // namespace voltcone::consensus
