#pragma once

#include "solver/case_result.hpp"
#include "solver/coupled/ensemble.hpp"
#include "solver/robust/common_schedule.hpp"

#include <array>
#include <functional>

namespace voltcone::robust {

/// How near a case comes to its limits.
struct Margin {
    double excess = -infinity; ///< Negative within the limit; infinite without a power flow.
    int limit = none;
};
using Margins = std::array<Margin, 2>; ///< At the lower ends, and at the upper.

/// Runs a schedule on the cases of one topology. A case's answer does not depend on the others.
/// Every member is safe to call from several threads at once.
class Replay {
  public:
    /// `typical` says which devices are held, as every step will, and `reference` is a typical case.
    Replay(Problem problem, const Case& reference, const CommonStep& typical, const kernels::Backend& backend);

    /// Its problem has no regulators, as the schedule sets them.
    Grid grid() const { return {&problem_, &flow_, model_}; }

    enum class Effort {
        within_limits, ///< What adapts stays at the step's start, unless a limit is passed there. No prices are found.
        optimal
    };

    /// Case k belongs to step k modulo the schedule's length. A result is `feasible` or `undecided`, and has no bound.
    std::vector<CaseResult> run(const CommonSchedule& schedule, std::span<const Case> cases, Effort effort) const;
    /// At the effort `within_limits`.
    std::vector<Margins> margins(const CommonSchedule& schedule, std::span<const Case> cases) const;

  private:
    /// Calls take(k, batch, lane) for each case; a later call for the same case replaces an earlier one.
    void visit(const CommonSchedule& schedule, std::span<const Case> cases, Effort effort,
               const std::function<void(std::size_t, const CaseBatch&, int)>& take) const;

    Problem problem_;
    FlowModel flow_;
    std::shared_ptr<const LocalModel> model_;
    bool adapts_ = false;
};

} // namespace voltcone::robust
