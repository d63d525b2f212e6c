// Finds one schedule that holds the limits in every scenario and topology, at the least mean cost. docs/robust.md
// explains the method.
#pragma once

#include "solver/discrete/scheduler.hpp"
#include "solver/robust/working_set.hpp"

namespace voltcone::robust {

/// A compensator whose reference and slope are to be found.
struct Compensator {
    Droop droop;
    std::vector<double> slopes;
};

struct RobustProblem {
    std::vector<Problem> topologies; ///< With the same devices, taps and capacitors.
    discrete::SwitchingPlan plan;
    std::vector<Compensator> compensators;
    std::vector<bool> held; ///< Per entry of Problem::inverters: whether its set point is common to the scenarios.
    Coupling coupling;      ///< Without a peak weight. Its stores are held in any case.
};

struct RobustSchedule {
    CommonSchedule steps;
    discrete::Timetable timetable; ///< Of RobustProblem::plan.
};

/// Without a time limit, no result depends on the number of threads.
class RobustScheduler {
  public:
    RobustScheduler(RobustProblem problem, const discrete::SchedulerOptions& options, const Case& reference,
                    const kernels::Backend& backend);

    RobustSchedule find(const Scenarios& scenarios, int threads) const;

    /// One scenario under the schedule. Its bound holds for any schedule, even one made for that scenario alone.
    /// Safe to call from several threads at once.
    std::vector<discrete::ScheduledStep> evaluate(const RobustSchedule& schedule, int topology,
                                                  std::span<const Case> cases, int threads) const;

  private:
    class Search;

    RobustProblem problem_;
    discrete::SchedulerOptions options_;
    std::deque<discrete::Scheduler> schedulers_; ///< Per topology, as are the next.
    std::deque<Replay> replays_;
};

} // namespace voltcone::robust
