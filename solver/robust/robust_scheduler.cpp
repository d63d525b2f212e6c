#include "solver/robust/robust_scheduler.hpp"

#include "solver/discrete/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace voltcone::robust {
namespace {

using discrete::SwitchingPlan;
using discrete::Timetable;

constexpr int max_rounds = 20;
constexpr double reference_step = 0.002;

/// The plan with a switch for each compensator's reference, and one for its slope, after its own.
SwitchingPlan with_droops(const RobustProblem& problem) {
    SwitchingPlan plan = problem.plan;
    const std::vector<VoltageLimit>& limits = problem.topologies.front().limits;
    for (const Compensator& compensator : problem.compensators) {
        const VoltageLimit& served = *std::ranges::find(limits, VoltageLimit::Kind::served, &VoltageLimit::kind);
        discrete::SetDroop& set =
            plan.droops.emplace_back(discrete::SetDroop{compensator.droop, plan.size(), none, compensator.slopes});
        std::sort(set.slopes.begin(), set.slopes.end());
        discrete::Switch& reference = plan.switches.emplace_back();
        reference.step = reference_step;
        reference.low = static_cast<int>(std::floor((served.low - set.slopes.back() - 1) / reference_step));
        reference.high = static_cast<int>(std::ceil((served.high + set.slopes.back() - 1) / reference_step));
        if (set.slopes.size() > 1) {
            set.slope_switch = plan.size();
            plan.switches.emplace_back().high = static_cast<int>(set.slopes.size()) - 1;
        }
    }
    return plan;
}

} // namespace

class RobustScheduler::Search {
  public:
    Search(const RobustScheduler& owner, const Scenarios& scenarios, int threads)
        : owner_(owner), problem_(owner.problem_), first_(problem_.topologies.front()), plan_(with_droops(problem_)),
          steps_(scenarios.steps), threads_(threads), deadline_(owner.options_.time_limit),
          working_(scenarios, static_cast<int>(problem_.topologies.size()), first_.network.nodes.size()) {}

    RobustSchedule run() {
        start();
        working_.grow(best_.steps, owner_.replays_, true, threads_);
        for (int round = 0; round < max_rounds; ++round) {
            has_ties() ? alternate(round == 0) : search_alone();
            if (deadline_.has_passed() || !working_.grow(best_.steps, owner_.replays_, false, threads_)) {
                break;
            }
        }
        for (discrete::Positions& positions : best_.timetable) {
            positions.resize(problem_.plan.switches.size());
        }
        return std::move(best_);
    }

  private:
    bool has_ties() const { return !first_.regulators.empty() || std::ranges::any_of(problem_.held, std::identity()); }
    std::span<const Case> leads() const { return std::span(working_.cases()).first(steps_); }
    const discrete::Positions& positions(const Timetable& timetable, std::size_t step) const {
        return timetable[step / plan_.steps_per_period];
    }

    /// The schedule of a timetable, with the continuous controls at these points of the first cases or of all.
    RobustSchedule schedule_of(Timetable timetable, std::span<const OperatingPoint> points) const {
        RobustSchedule schedule{CommonSchedule(steps_), std::move(timetable)};
        for (std::size_t t = 0; t < steps_; ++t) {
            CommonStep& step = schedule.steps[t];
            step.settings = discrete::settings_at(first_, plan_, positions(schedule.timetable, t));
            step.droops = plan_.droops_at(positions(schedule.timetable, t));
            step.start = points[t].dispatch;
            for (std::size_t r = 0; r < points[t].ratios.size(); ++r) {
                for (const int tap : first_.regulators[r].taps) {
                    step.settings.ratios[tap] = points[t].ratios[r];
                }
            }
            step.held.resize(problem_.held.size());
            for (std::size_t k = 0; k < step.held.size(); ++k) {
                if (problem_.held[k]) {
                    step.held[k] = common_setpoint(t, k, points);
                }
            }
        }
        return schedule;
    }

    /// One case may hide the set point, as when it has no sun, or no room for the vars. So the share is read where the
    /// range is widest, and the vars where they are greatest.
    Setpoint common_setpoint(std::size_t step, std::size_t inverter, std::span<const OperatingPoint> points) const {
        Setpoint common;
        double widest = 0;
        for (std::size_t k = 0; k < points.size(); ++k) {
            if (std::cmp_not_equal(working_.places()[k].step, step) || points[k].dispatch.empty()) {
                continue;
            }
            const Capability& set = working_.cases()[k].capability[inverter];
            const Setpoint own = setpoint_of(set, points[k].dispatch[inverter]);
            if (set.max_real - set.min_real > widest) {
                widest = set.max_real - set.min_real;
                common.share = own.share;
            }
            if (std::abs(own.reactive) > std::abs(common.reactive)) {
                common.reactive = own.reactive;
            }
        }
        return common;
    }

    /// From the leading cases' relaxation, rounded. Each compensator is set to give the vars that it has there.
    void start() {
        const discrete::Scheduler& scheduler = owner_.schedulers_.front();
        const std::vector<CaseResult> relaxed = scheduler.relax(leads(), threads_, problem_.coupling);
        const std::vector<OperatingPoint> points = discrete::continuous_parts(first_, relaxed);
        Timetable timetable = scheduler.first_timetable(relaxed);
        for (discrete::Positions& period : timetable) {
            period.resize(plan_.switches.size());
        }
        best_ = schedule_of(timetable, points);
        if (plan_.droops.empty()) {
            return;
        }
        for (CommonStep& step : best_.steps) {
            for (const Droop& droop : std::exchange(step.droops, {})) {
                step.held[droop.inverter] = {1, step.start.empty() ? 0 : step.start[droop.inverter].imag()};
            }
        }
        const std::vector<CaseResult> flows =
            owner_.replays_.front().run(best_.steps, leads(), Replay::Effort::within_limits);
        for (std::size_t period = 0; period < timetable.size(); ++period) {
            set_droops(flows[period * plan_.steps_per_period], timetable[period]);
        }
        best_ = schedule_of(timetable, points);
    }

    void set_droops(const CaseResult& flow, discrete::Positions& positions) const {
        for (const discrete::SetDroop& set : plan_.droops) {
            const std::size_t middle = set.slopes.size() / 2;
            const Device& device = first_.network.devices[first_.inverters[set.droop.inverter]];
            const double reference =
                flow.converged ? mean_leg_voltage(first_.network, device, flow.voltage) +
                                     set.slopes[middle] * flow.dispatch[set.droop.inverter].imag() / set.droop.rating
                               : 1;
            const discrete::Switch& grid = plan_.switches[set.reference_switch];
            positions[set.reference_switch] =
                std::clamp(static_cast<int>(std::lround((reference - 1) / grid.step)), grid.low, grid.high);
            if (set.slope_switch != none) {
                positions[set.slope_switch] = static_cast<int>(middle);
            }
        }
    }

    /// Searches the whole positions, with the set points held or, as a hopeful stand-in, with only those of the stores.
    std::pair<Timetable, std::vector<CaseResult>> search(Method method, bool holds_setpoints) {
        CommonSchedule steps = best_.steps;
        for (CommonStep& step : steps) {
            for (int k = 0; !holds_setpoints && k < std::ssize(step.held); ++k) {
                if (std::ranges::count(problem_.coupling.stores, k, &Store::inverter) == 0) {
                    step.held[k].reset();
                }
            }
        }
        std::vector<Case> cases;
        std::vector<OperatingPoint> starts;
        for (std::size_t k = 0; k < working_.cases().size(); ++k) {
            const CommonStep& step = steps[working_.places()[k].step];
            cases.push_back(held_case(working_.cases()[k], step));
            starts.push_back({step.start, {}, {}});
        }
        discrete::FlowSubproblems subproblems(grids(!holds_setpoints), plan_, cases, working_.places(), best_.timetable,
                                              std::move(starts), threads_);
        Timetable found = discrete::search(subproblems, best_.timetable, method, false, deadline_).best;
        std::vector<CaseResult> results = subproblems.results(found);
        return {std::move(found), std::move(results)};
    }

    std::vector<Grid> grids(bool with_regulators) const {
        std::vector<Grid> all;
        for (std::size_t topology = 0; topology < problem_.topologies.size(); ++topology) {
            all.push_back({with_regulators ? &problem_.topologies[topology] : owner_.replays_[topology].grid().problem,
                           owner_.replays_[topology].grid().flow});
        }
        return all;
    }

    void search_alone() {
        auto [timetable, results] = search(owner_.options_.method, true);
        best_ = schedule_of(std::move(timetable), discrete::continuous_parts(first_, results));
    }

    using Rank = std::pair<double, double>; ///< The violation, and without one the cost.

    /// The best common set points and ratios at a timetable, from those of the best schedule.
    std::pair<RobustSchedule, Rank> dispatch_at(const Timetable& timetable) const {
        std::vector<Case> cases;
        std::vector<OperatingPoint> starts;
        for (std::size_t k = 0; k < working_.cases().size(); ++k) {
            const int t = working_.places()[k].step;
            const CommonStep& step = best_.steps[t];
            const Case& data = cases.emplace_back(
                held_case(working_.cases()[k], {discrete::settings_at(first_, plan_, positions(timetable, t)),
                                                plan_.droops_at(positions(timetable, t)),
                                                {},
                                                {}}));
            OperatingPoint& point = starts.emplace_back(OperatingPoint{step.start, {}, {}});
            point.dispatch.resize(data.capability.size());
            for (std::size_t i = 0; i < step.held.size(); ++i) {
                const std::optional<Setpoint>& setpoint = step.held[i];
                point.dispatch[i] = setpoint ? output_at(data.capability[i], *setpoint) : point.dispatch[i];
            }
            for (const Regulator& regulator : first_.regulators) {
                point.ratios.push_back(step.settings.ratios[regulator.taps.front()]);
            }
        }
        std::vector<Grid> all = grids(true);
        const auto count_controls = [&](const Case& data) { return free_controls(first_, data).size(); };
        for (Grid& grid : all) {
            grid.model =
                reference_model(*grid.problem, *grid.flow, *std::ranges::max_element(cases, {}, count_controls));
        }
        const coupled::HorizonOptimum optimum = coupled::optimise_horizon(
            {all, cases, working_.places(), steps_, problem_.coupling, threads_, problem_.held}, starts);
        double cost = optimum.objective;
        for (int period = 0; period < std::ssize(timetable); ++period) {
            cost += plan_.move_cost(timetable, period);
        }
        return {schedule_of(timetable, optimum.point.steps),
                optimum.violation <= discrete::StepOutcome::held ? Rank(0, cost) : Rank(optimum.violation, 0)};
    }

    /// The search needs cases that stand alone, so it takes turns with a dispatch of the common set points.
    void alternate(bool is_first) {
        Rank rank;
        std::tie(best_, rank) = dispatch_at(best_.timetable);
        std::set<Timetable> tried{best_.timetable};
        for (int turn = 0; turn < 4 && !plan_.switches.empty() && !deadline_.has_passed(); ++turn) {
            const bool is_hopeful = turn == 1 && (is_first || rank.first > 0);
            const Timetable found = search(turn == 0 ? owner_.options_.method : Method::descent, !is_hopeful).first;
            bool has_gained = false;
            if (tried.insert(found).second) {
                auto [schedule, other] = dispatch_at(found);
                has_gained = other < rank;
                if (has_gained) {
                    best_ = std::move(schedule);
                    rank = other;
                }
            }
            if (!has_gained && (turn > 0 || !(is_first || rank.first > 0))) {
                return;
            }
        }
    }

    const RobustScheduler& owner_;
    const RobustProblem& problem_;
    const Problem& first_;
    SwitchingPlan plan_;
    std::size_t steps_;
    int threads_;
    discrete::Deadline deadline_;
    WorkingSet working_;
    RobustSchedule best_;
};

RobustScheduler::RobustScheduler(RobustProblem problem, const discrete::SchedulerOptions& options,
                                 const Case& reference, const kernels::Backend& backend)
    : problem_(std::move(problem)), options_(options) {
    for (const Store& store : problem_.coupling.stores) {
        problem_.held[store.inverter] = true;
    }
    CommonStep typical{problem_.topologies.front().settings, {}, {}, {}};
    for (const Compensator& compensator : problem_.compensators) {
        problem_.held[compensator.droop.inverter] = false;
        typical.droops.push_back(compensator.droop);
        typical.droops.back().slope = std::ranges::max(compensator.slopes);
    }
    for (std::size_t k = 0; k < problem_.held.size(); ++k) {
        const Capability& set = reference.capability[k];
        typical.held.push_back(problem_.held[k] ? std::optional(setpoint_of(set, 0)) : std::nullopt);
    }
    for (const Problem& topology : problem_.topologies) {
        schedulers_.emplace_back(topology, problem_.plan, options, reference, backend);
        replays_.emplace_back(topology, reference, typical, backend);
    }
}

RobustSchedule RobustScheduler::find(const Scenarios& scenarios, int threads) const {
    return Search(*this, scenarios, threads).run();
}

std::vector<discrete::ScheduledStep> RobustScheduler::evaluate(const RobustSchedule& schedule, int topology,
                                                               std::span<const Case> cases, int threads) const {
    const discrete::Scheduler& scheduler = schedulers_[topology];
    return scheduler.conclude(schedule.timetable,
                              replays_[topology].run(schedule.steps, cases, Replay::Effort::optimal),
                              scheduler.relax(cases, threads, problem_.coupling), !problem_.coupling.empty());
}

} // namespace voltcone::robust
