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
    bool convex = false; ///< See Certificate::was_convex.
};

/// Turns starting points into results: Newton's method, the AC check, then a proof of the bound or of infeasibility.
/// One thread at a time.
class LocalSolver {
  public:
    LocalSolver(const Problem& problem, const FlowModel& flow, std::shared_ptr<const LocalModel> model,
                FlowBatch::Factor factor);

    /// `starts` is empty or has an entry per case. Without `descend` they are judged as they are.
    std::vector<Attempt> solve(std::span<const Case* const> cases, std::span<const OperatingPoint> starts,
                               bool descend);

  private:
    void conclude(std::span<Attempt> attempts);

    CaseBatch batch_;
    Certificate certificate_;
    Newton newton_;
};

/// Sets the status of a result that holds its limits, from its gap.
void grade(CaseResult& result, const Problem& problem);

} // namespace voltcone
