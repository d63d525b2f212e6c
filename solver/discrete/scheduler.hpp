#pragma once

#include "model/feeder.hpp"
#include "model/study/study.hpp"
#include "solver/coupled/horizon_solver.hpp"
#include "solver/discrete/relaxed_problem.hpp"
#include "solver/flow/flow_model.hpp"
#include "solver/optimiser.hpp"

namespace voltcone::discrete {

struct SchedulerOptions {
    Method method = Method::automatic;
    bool from_present = false; ///< Whether to start at the present positions, rather than at the rounded relaxation.
    double time_limit = 0;     ///< In seconds for each horizon; zero for none.
    int tap_boxes = 1;         ///< For each step's bound; see Optimiser.
};

struct ScheduledStep {
    /// Its objective includes the moves at the start of the step, and its bound holds for every schedule.
    CaseResult result;
    int tap_changes = 0;
    int capacitor_changes = 0;
    /// The step's part of the Benders master's value, if there was a master. It is no bound.
    std::optional<double> estimate;
    /// Per tap, if settings of the regulators' controls were found: NaN for a tap that has none.
    std::vector<feeder::RegulatorSetting> compensators{};
};

/// The part of each result that is still a control when the switches are held.
std::vector<OperatingPoint> continuous_parts(const Problem& problem, const std::vector<CaseResult>& results);

/// Finds the positions of the switches and the dispatch over a horizon. Without a time limit, the result depends on the
/// problem, the reference, the cases and the back end alone.
class Scheduler {
  public:
    /// The plan's taps must not be those of Problem::regulators, which stay continuous. Each budget must let its switch
    /// reach its range from its start.
    Scheduler(Problem problem, SwitchingPlan plan, const SchedulerOptions& options, const Case& reference,
              const kernels::Backend& backend);

    /// `cases` are consecutive steps. Safe to call from several threads at once.
    std::vector<ScheduledStep> solve(std::span<const Case> cases, int threads, const Coupling& coupling = {}) const;

    // The stages of solve() that come before and after the search.

    /// Each step with the switches free to take any fraction of a position, and what is proved of that. No voltages.
    std::vector<CaseResult> relax(std::span<const Case> cases, int threads, const Coupling& coupling) const;
    Timetable first_timetable(const std::vector<CaseResult>& relaxed) const;
    /// Gives the results at a timetable their moves, their status and their bounds.
    std::vector<ScheduledStep> conclude(const Timetable& timetable, std::vector<CaseResult> results,
                                        const std::vector<CaseResult>& relaxed, bool is_coupled) const;

  private:
    struct Candidate;

    std::pair<coupled::HorizonOptimum, std::vector<CaseResult>> relax_coupled(std::span<const Case> cases, int threads,
                                                                              const Coupling& coupling) const;

    std::vector<ScheduledStep> solve_coupled(std::span<const Case> cases, int threads, const Coupling& coupling) const;
    Candidate dispatch_at(Timetable timetable, std::span<const Case> cases, const Coupling& coupling,
                          std::span<const OperatingPoint> starts, int threads) const;
    void judge_together(std::vector<ScheduledStep>& steps, const std::vector<CaseResult>& relaxed) const;
    std::vector<CaseResult> solve_relaxed(std::span<const Case> cases, int threads, const Deadline& deadline) const;
    void judge(CaseResult& result, const CaseResult& relaxed) const;

    Problem problem_;
    SwitchingPlan plan_;
    SchedulerOptions options_;
    Case reference_;
    RelaxedProblem relaxed_;
    FlowModel flow_;
    // Each is made when it is first needed.
    mutable std::once_flag optimiser_made_;
    mutable std::optional<Optimiser> optimiser_;
    mutable std::once_flag horizons_made_;
    mutable std::optional<coupled::HorizonSolver> relaxed_horizon_;
    mutable std::optional<coupled::HorizonSolver> held_horizon_;
};

} // namespace voltcone::discrete
