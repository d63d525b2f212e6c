#pragma once

#include "solver/flow/certificate.hpp"
#include "solver/newton/newton.hpp"

#include <span>
#include <vector>

namespace voltcone {

/// A case's result, with what another attempt at it would want to know.
struct Attempt {
    CaseResult result;
    OperatingPoint point;
    bool convex = false;           ///< See Certificate::was_convex.
    std::vector<double> passing{}; ///< The apparent power through each regulator.
    bool stalled = false;          ///< Whether Newton's method stopped where there is more to save.
};

/// Turns starting points into results: Newton's method, the AC check, then a proof of the bound or of infeasibility.
/// One thread at a time.
class LocalSolver {
  public:
    LocalSolver(const Problem& problem, const FlowModel& flow, std::shared_ptr<const LocalModel> model,
                FlowBatch::Factor factor);

    const Problem& problem() const { return batch_.problem(); }

    struct Goal {
        bool descend = true; ///< If not, the starts are judged as they are.
        /// If finite, the price of a violation. A case then gets a bound even where it ends outside its limits.
        double penalty = infinity;
        double ceiling = infinity; ///< These two are as in Certificate::Request.
        double enough = infinity;
        double slack = 1; ///< A proof stops within this many times the tolerance.
        bool prove = true;
    };

    /// `starts` is empty or has an entry per case.
    std::vector<Attempt> solve(std::span<const Case* const> cases, std::span<const OperatingPoint> starts,
                               const Goal& goal);

  private:
    void conclude(std::span<Attempt> attempts, const Goal& goal);

    CaseBatch batch_;
    Certificate certificate_;
    Newton newton_;
};

inline bool holds_limits(const CaseResult& result) {
    return result.converged && result.violation <= voltage_tolerance;
}

/// For a result whose multipliers are not those of an optimum.
void drop_prices(CaseResult& result);

/// Whether the first dispatch is the better answer: by cost within the limits, and otherwise by violation.
bool is_better(const CaseResult& first, const CaseResult& second);

/// The limits that are passed by as much as any, and priced, as it is they that hold the violation up.
std::vector<int> conflicting_limits(const CaseBatch& batch, int lane);

/// The problem's controls as a result has them, which may be of a problem with more. Empty without a power flow.
OperatingPoint controls_of(const Problem& problem, const CaseResult& result);

/// Sets the status of a result that holds its limits, from its gap.
void grade(CaseResult& result, const Problem& problem);

} // namespace voltcone
