// Solves scenarios whose steps are tied together by stores of energy or by the cost of peak voltages.
#pragma once

#include "solver/coupled/horizon_newton.hpp"
#include "solver/optimiser.hpp"

#include <mutex>
#include <optional>

namespace voltcone::coupled {

/// A horizon's result depends on the problem, the reference case and the back end, never on the number of threads.
/// Every member is safe to call from several threads at once.
class HorizonSolver {
  public:
    /// The arguments are those of Optimiser.
    HorizonSolver(const Problem& problem, Case reference, const kernels::Backend& backend, int tap_boxes = 1);

    /// optimise(), then proved().
    std::vector<CaseResult> solve(std::span<const Case> cases, const Coupling& coupling, int threads) const;

    HorizonOptimum optimise(std::span<const Case> cases, const Coupling& coupling, int threads,
                            std::span<const OperatingPoint> starts = {}) const;

    /// The AC check of every step, each bearing an equal part of the cost of the peaks. A step within its limits is
    /// `feasible` and has no bound.
    std::vector<CaseResult> checked(std::span<const Case> cases, const Coupling& coupling,
                                    const HorizonOptimum& optimum, int threads) const;

    /// The same, with what can be proved of the whole horizon, as share_bound() gives it out.
    std::vector<CaseResult> proved(std::span<const Case> cases, const Coupling& coupling, const HorizonOptimum& optimum,
                                   int threads) const;

  private:
    HorizonTask task(std::span<const Case> cases, const Coupling& coupling, int threads) const;
    void tighten(const HorizonTask& priced, std::vector<CaseResult>& results, double allowed) const;

    const Problem& problem_;
    Case reference_;
    int tap_boxes_;
    FlowModel flow_;
    std::shared_ptr<const LocalModel> model_;
    mutable std::once_flag optimiser_made_;
    mutable std::optional<Optimiser> optimiser_; ///< For the bounds of steps that the prices alone leave loose.
};

/// Only the sum of the steps' bounds is a bound: each is its step's objective less an equal part of the horizon's gap.
/// All steps get the status of the whole. They must hold their limits.
void share_bound(std::span<CaseResult> steps, double lower_bound, const Problem& problem);

} // namespace voltcone::coupled
