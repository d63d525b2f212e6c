#include "solver/discrete/scheduler.hpp"

#include "solver/discrete/benders.hpp"
#include "solver/discrete/descent.hpp"
#include "solver/discrete/flow_subproblems.hpp"
#include "solver/local_solver.hpp"
#include "solver/run/threads.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::discrete {
namespace {

constexpr BendersEffort full_effort{.rounds = 40, .nodes = 200, .radius = 3};
constexpr BendersEffort brief_effort{.rounds = 4, .nodes = 50, .radius = 2};
constexpr BendersEffort repair_effort{.rounds = 12, .nodes = 50, .radius = 6};
/// With more whole numbers, or more nodes over all steps, Benders takes longer than the descent and seldom beats it.
constexpr int max_brief_positions = 100;
constexpr double max_brief_size = 3000;
constexpr int max_repair_positions = 3000;

/// What the automatic method spends on Benders decomposition after the descent.
BendersEffort effort_after_descent(const Subproblems& subproblems, const Timetable& timetable, bool is_hopeless) {
    const std::int64_t positions = std::int64_t{subproblems.periods()} * subproblems.plan().size();
    if (subproblems.verdict(timetable).penalty > 0 && !is_hopeless && positions <= max_repair_positions) {
        return repair_effort;
    }
    return positions <= max_brief_positions && subproblems.size() <= max_brief_size ? brief_effort : BendersEffort{};
}

BendersResult search(FlowSubproblems& subproblems, Timetable first, Method method, bool is_hopeless,
                     const Deadline& deadline) {
    BendersResult found{std::move(first), {}};
    if (subproblems.plan().switches.empty()) {
        subproblems.adopt(found.best);
        return found;
    }
    if (method == Method::benders) {
        found = benders(subproblems, found.best, full_effort, deadline);
    }
    found.best = descend(subproblems, found.best, deadline);
    if (method == Method::automatic) {
        const Timetable before = found.best;
        found = benders(subproblems, before, effort_after_descent(subproblems, before, is_hopeless), deadline);
        if (found.best != before) {
            found.best = descend(subproblems, found.best, deadline);
        }
    }
    if (subproblems.verdict(found.best).penalty > 0) {
        subproblems.ignore_spread();
        found.best = descend(subproblems, found.best, deadline);
    }
    return found;
}

/// The part of the relaxation's answer that is still a control when the switches are held.
OperatingPoint continuous_part(const Problem& problem, const CaseResult& relaxed) {
    OperatingPoint point;
    if (relaxed.converged) {
        point.dispatch.assign(relaxed.dispatch.begin(), relaxed.dispatch.begin() + std::ssize(problem.inverters));
        for (const Regulator& regulator : problem.regulators) {
            point.ratios.push_back(relaxed.settings.ratios[regulator.taps.front()]);
        }
    }
    return point;
}

void charge_moves(const SwitchingPlan& plan, const Timetable& timetable, int period, ScheduledStep& step) {
    const std::vector<int> moves = plan.moves(timetable, period);
    for (int d = 0; d < plan.size(); ++d) {
        (plan.switches[d].is_regulator() ? step.tap_changes : step.capacitor_changes) += moves[d];
    }
    step.result.objective += plan.move_cost(timetable, period);
}

} // namespace

Scheduler::Scheduler(Problem problem, SwitchingPlan plan, const SchedulerOptions& options, const Case& reference,
                     const kernels::Backend& backend)
    : problem_(std::move(problem)), plan_(std::move(plan)), options_(options), relaxed_(problem_, plan_),
      optimiser_(relaxed_.problem(), relaxed_.relax(reference), backend, options.tap_boxes),
      flow_(problem_.network, problem_.settings, backend, problem_.limits) {}

std::vector<CaseResult> Scheduler::solve_relaxed(std::span<const Case> cases, int threads,
                                                 const Deadline& deadline) const {
    std::vector<CaseResult> results(cases.size());
    const std::int64_t width = flow_.backend().width;
    run_tasks((std::ssize(cases) + width - 1) / width, threads, [&](std::int64_t task) {
        if (deadline.has_passed()) {
            return;
        }
        std::vector<Case> part;
        for (std::int64_t step = task * width; step < std::min((task + 1) * width, std::ssize(cases)); ++step) {
            part.push_back(relaxed_.relax(cases[step]));
        }
        std::int64_t step = task * width;
        for (CaseResult& result : optimiser_.solve(part)) {
            result.voltage = result.marginal_price = std::vector<Complex>();
            results[step++] = std::move(result);
        }
    });
    return results;
}

Timetable Scheduler::first_timetable(const std::vector<CaseResult>& relaxed) const {
    std::vector<double> present;
    for (const Switch& device : plan_.switches) {
        present.push_back(device.start.value_or(device.present));
    }
    std::vector<std::vector<double>> fractional;
    fractional.reserve(relaxed.size());
    for (const CaseResult& result : relaxed) {
        fractional.push_back(options_.from_present ? present : relaxed_.positions(result));
    }
    return round_positions(plan_, fractional);
}

void Scheduler::judge(CaseResult& result, const CaseResult& relaxed) const {
    result.iterations = relaxed.iterations;
    result.newton_steps = relaxed.newton_steps;
    if (result.violation <= voltage_tolerance) {
        result.lower_bound = relaxed_.is_relaxation() ? std::min(relaxed.lower_bound, result.objective) : -infinity;
        grade(result, problem_);
        return;
    }
    std::ranges::fill(result.marginal_price, Complex(std::nan(""), std::nan("")));
    if (relaxed.status == Status::infeasible && relaxed_.is_relaxation()) {
        result.status = Status::infeasible;
        if (!relaxed.conflicts.empty() && std::ranges::max(relaxed.conflicts) < std::ssize(problem_.limits)) {
            result.conflicts = relaxed.conflicts;
        }
    }
}

std::vector<ScheduledStep> Scheduler::solve(std::span<const Case> cases, int threads) const {
    const Deadline deadline(options_.time_limit);
    const std::vector<CaseResult> relaxed = solve_relaxed(cases, threads, deadline);
    const Timetable first = first_timetable(relaxed);
    std::vector<OperatingPoint> starts;
    starts.reserve(relaxed.size());
    for (const CaseResult& result : relaxed) {
        starts.push_back(continuous_part(problem_, result));
    }
    FlowSubproblems subproblems(problem_, plan_, flow_, cases, first, std::move(starts), threads);
    const bool is_hopeless =
        std::ranges::any_of(relaxed, [](const CaseResult& result) { return result.status == Status::infeasible; });
    const BendersResult found = search(subproblems, first, options_.method, is_hopeless, deadline);

    std::vector<CaseResult> results = subproblems.results(found.best);
    std::vector<ScheduledStep> steps(cases.size());
    for (int step = 0; step < std::ssize(steps); ++step) {
        steps[step].result = std::move(results[step]);
        if (step % plan_.steps_per_period == 0) {
            charge_moves(plan_, found.best, subproblems.period_of(step), steps[step]);
        }
        judge(steps[step].result, relaxed[step]);
        if (!found.estimates.empty()) {
            steps[step].estimate = found.estimates[step];
        }
    }
    return steps;
}

} // namespace voltcone::discrete
