// The subproblem of a schedule: one step with its switches held and its continuous controls free, a step to a lane.
#pragma once

#include "solver/discrete/linearisation.hpp"
#include "solver/newton/newton.hpp"

namespace voltcone::discrete {

/// The settings with the switches at these positions.
Settings settings_at(Settings settings, const SwitchingPlan& plan, const Positions& positions);

inline Settings settings_at(const Problem& problem, const SwitchingPlan& plan, const Positions& positions) {
    return settings_at(problem.settings, plan, positions);
}

/// The case with the switches there, those of the plan's droops included.
Case case_at(const Problem& problem, const SwitchingPlan& plan, const Positions& positions, Case data);

struct StepTask {
    const Case* data = nullptr;
    const Positions* positions = nullptr;
    const OperatingPoint* point = nullptr;
};

struct StepOutcome {
    /// A violation up to this counts as none. It is well inside voltage_tolerance, which is there for rounding errors.
    static constexpr double held = 2e-6;
    static constexpr double diverged = 10; ///< In place of the violation.

    double cost = 0;
    double loss_cost = 0;
    double violation = diverged;
    double spread = 0; ///< The 2-norm of all violations, which also sees a move that mends only some of them.
    bool exact = true; ///< If not, these are hopeful guesses at what a new dispatch would give.
    OperatingPoint point;
};

/// One thread at a time. Each call takes at most as many tasks as the back end has lanes.
class StepSolver {
  public:
    /// `model` may be null.
    StepSolver(const Problem& problem, const SwitchingPlan& plan, const FlowModel& flow,
               std::shared_ptr<const LocalModel> model);

    /// One power flow with the dispatch held, and what a step of Newton's method promises from there.
    std::vector<StepOutcome> screen(std::span<const StepTask> tasks);
    /// Optimises the dispatch.
    std::vector<StepOutcome> solve(std::span<const StepTask> tasks);
    /// Of points that solve() found; without status or bound.
    std::vector<CaseResult> results(std::span<const StepTask> tasks);
    /// At a point that solve() found. Nothing if it has no power flow.
    std::optional<Linearisation> linearise(const StepTask& task);

  private:
    void load(int lane, const StepTask& task);
    void load(std::span<const StepTask> tasks);
    bool has_controls(int lane) const;
    bool any_has_controls(int lanes) const;
    bool model_serves(const Case& data) const;
    StepOutcome outcome(int lane) const;
    std::optional<NewtonStep> newton_step(int lane);
    std::vector<int> follow_model(int count);
    void confirm(int count);
    void promise(int lane, StepOutcome& outcome);
    void add_cuts(const Positions& positions, Linearisation& result);
    void add_room(Linearisation& result) const;
    void add_voltage_slopes(const StepTask& task, Linearisation& result);

    const Problem& problem_;
    const SwitchingPlan& plan_;
    std::shared_ptr<const LocalModel> model_;
    std::vector<Case> cases_; ///< Per lane.
    CaseBatch batch_;
    Newton newton_;
    StepFinder finder_;
};

} // namespace voltcone::discrete
