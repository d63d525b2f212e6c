#pragma once

#include "solver/discrete/step_solver.hpp"
#include "solver/discrete/subproblems.hpp"

#include "solver/coupled/ensemble.hpp"

#include <map>
#include <mutex>

namespace voltcone::discrete {

/// The subproblems of one scenario, or of an ensemble, answered by AC power flows.
class FlowSubproblems final : public Subproblems {
  public:
    /// Keeps references to the first four. `first` and `starts` say where the search begins.
    FlowSubproblems(const Problem& problem, const SwitchingPlan& plan, const FlowModel& flow,
                    std::span<const Case> cases, const Timetable& first, std::vector<OperatingPoint> starts,
                    int threads);
    /// The grids need no models.
    FlowSubproblems(std::vector<Grid> grids, const SwitchingPlan& plan, std::span<const Case> cases,
                    std::vector<Place> places, const Timetable& first, std::vector<OperatingPoint> starts, int threads);

    using Subproblems::solve;
    using Subproblems::verdict;

    const SwitchingPlan& plan() const override { return plan_; }
    int steps() const override { return static_cast<int>(cases_.size()); }
    int periods() const override { return static_cast<int>(steps_of_.size()); }
    int period_of(int step) const override { return places_[step].step / plan_.steps_per_period; }
    const std::vector<int>& steps_of(int period) const override { return steps_of_[period]; }
    double size() const override;
    void screen(std::span<const Trial> trials) override { evaluate(trials, false); }
    void solve(std::span<const Trial> trials) override { evaluate(trials, true); }
    Verdict verdict(int period, const Positions& positions) const override;
    Verdict step_verdict(int step, const Positions& positions) const override;
    void adopt(const Timetable& timetable) override;
    double tolerance() const override { return tolerance_; }
    void linearise(const Timetable& timetable, std::span<const int> steps,
                   const std::function<void(int, const Linearisation&)>& take) override;

    /// From now on, only each step's worst violation counts.
    void ignore_spread() { spread_weight_ = 0; }

    /// Per step of a solved timetable; without status, bound or the cost of moves.
    std::vector<CaseResult> results(const Timetable& timetable);

  private:
    void evaluate(std::span<const Trial> trials, bool exactly);
    StepTask solved_task(const Timetable& timetable, int step) const;
    /// Calls work(solver, items) for packs of at most `most` items, each an index in `steps`, whose steps share a grid.
    void share_out(std::span<const int> steps, std::size_t most,
                   const std::function<void(StepSolver&, std::span<const int>)>& work);

    std::vector<Grid> grids_;
    const SwitchingPlan& plan_;
    std::span<const Case> cases_;
    std::vector<Place> places_;
    std::vector<std::vector<int>> steps_of_; ///< Per period.
    int threads_;

    std::vector<OperatingPoint> starts_;                  ///< Per step.
    std::vector<std::map<Positions, StepOutcome>> known_; ///< Per step.
    double tolerance_ = 0;
    double penalty_ = 0; ///< Per unit of violation.
    double spread_weight_ = 1;
    std::mutex mutex_;
    std::vector<std::vector<std::unique_ptr<StepSolver>>> idle_; ///< Per grid.
};

} // namespace voltcone::discrete
