#pragma once

#include "solver/compensator/controllers.hpp"
#include "solver/discrete/scheduler.hpp"

namespace voltcone::compensator {

/// One scenario, with all that is set apart from the taps.
struct Day {
    std::vector<Case> cases;
    Coupling coupling;
    std::vector<OperatingPoint> dispatch; ///< Per step.
    discrete::Timetable timetable;        ///< The one that the dispatch was made for. Capacitors keep to it.
    std::vector<CaseResult> bounds;       ///< Per step: what is proved of every schedule. No voltages.
};

/// One topology of a study, with its controls. Every member is safe to call from several threads at once.
class Plant {
  public:
    /// Keeps a reference to the study.
    Plant(const PreparedStudy& prepared, const discrete::SchedulerOptions& options, const Case& reference,
          const kernels::Backend& backend);

    const Problem& problem() const { return problem_; }
    const discrete::SwitchingPlan& plan() const { return plan_; }
    const FlowModel& flow() const { return flow_; }
    const std::vector<controls::RegulatorControl>& controllers() const { return controllers_; }

    /// The day under the optimal schedule.
    Day schedule(std::span<const Case> cases, Coupling coupling, int threads) const;
    /// The day with the best dispatch for another timetable, which keeps `margin` inside the voltage limits if it can.
    Day redispatch(Day day, discrete::Timetable timetable, double margin, int threads) const;
    /// The power flows of the day's dispatch at a timetable, with their moves and bounds.
    std::vector<discrete::ScheduledStep> results(const Day& day, const discrete::Timetable& timetable) const;

  private:
    const Problem& problem_;
    Case reference_;
    discrete::SwitchingPlan plan_;
    std::vector<controls::RegulatorControl> controllers_;
    FlowModel flow_;
    discrete::Scheduler scheduler_;
};

} // namespace voltcone::compensator
