#include "solver/discrete/scheduler.hpp"

#include "solver/coupled/separate_steps.hpp"
#include "solver/discrete/descent.hpp"
#include "solver/discrete/search.hpp"
#include "solver/local_solver.hpp"
#include "solver/threads.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace voltcone::discrete {
namespace {

/// The results with the moves that the timetable makes, and their costs.
std::vector<ScheduledStep> charge_moves(const SwitchingPlan& plan, const Timetable& timetable,
                                        std::vector<CaseResult> results) {
    std::vector<ScheduledStep> steps(results.size());
    for (int t = 0; t < std::ssize(steps); ++t) {
        ScheduledStep& step = steps[t];
        step.result = std::move(results[t]);
        if (t % plan.steps_per_period != 0) {
            continue;
        }
        const std::vector<int> moves = plan.moves(timetable, t / plan.steps_per_period);
        for (int d = 0; d < plan.size(); ++d) {
            (plan.switches[d].is_regulator() ? step.tap_changes : step.capacitor_changes) += moves[d];
        }
        step.result.objective += plan.move_cost(timetable, t / plan.steps_per_period);
    }
    return steps;
}

bool is_hopeless(const std::vector<CaseResult>& relaxed) {
    return std::ranges::any_of(relaxed, [](const CaseResult& result) { return result.status == Status::infeasible; });
}

} // namespace

std::vector<OperatingPoint> continuous_parts(const Problem& problem, const std::vector<CaseResult>& results) {
    std::vector<OperatingPoint> points(results.size());
    std::ranges::transform(results, points.begin(),
                           [&](const CaseResult& result) { return controls_of(problem, result); });
    return points;
}

Scheduler::Scheduler(Problem problem, SwitchingPlan plan, const SchedulerOptions& options, const Case& reference,
                     const kernels::Backend& backend)
    : problem_(std::move(problem)), plan_(std::move(plan)), options_(options), reference_(reference),
      relaxed_(problem_, plan_), flow_(problem_.network, problem_.settings, backend, problem_.limits) {}

std::vector<CaseResult> Scheduler::solve_relaxed(std::span<const Case> cases, int threads,
                                                 const Deadline& deadline) const {
    std::call_once(optimiser_made_, [this] {
        optimiser_.emplace(relaxed_.problem(), relaxed_.relax(reference_), flow_.backend(), options_.tap_boxes);
    });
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
        for (CaseResult& result : optimiser_->solve(part)) {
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
    drop_prices(result);
    if (relaxed.status == Status::infeasible && relaxed_.is_relaxation()) {
        result.status = Status::infeasible;
        if (!relaxed.conflicts.empty() && std::ranges::max(relaxed.conflicts) < std::ssize(problem_.limits)) {
            result.conflicts = relaxed.conflicts;
        }
    }
}

std::vector<ScheduledStep> Scheduler::solve(std::span<const Case> cases, int threads, const Coupling& coupling) const {
    if (!coupling.empty()) {
        return solve_coupled(cases, threads, coupling);
    }
    const Deadline deadline(options_.time_limit);
    const std::vector<CaseResult> relaxed = solve_relaxed(cases, threads, deadline);
    const Timetable first = first_timetable(relaxed);
    FlowSubproblems subproblems(problem_, plan_, flow_, cases, first, continuous_parts(problem_, relaxed), threads);
    const BendersResult found = search(subproblems, first, options_.method, is_hopeless(relaxed), deadline);

    std::vector<ScheduledStep> steps = conclude(found.best, subproblems.results(found.best), relaxed, false);
    for (std::size_t step = 0; step < found.estimates.size(); ++step) {
        steps[step].estimate = found.estimates[step];
    }
    return steps;
}

std::vector<CaseResult> Scheduler::relax(std::span<const Case> cases, int threads, const Coupling& coupling) const {
    return coupling.empty() ? solve_relaxed(cases, threads, Deadline(0))
                            : relax_coupled(cases, threads, coupling).second;
}

std::pair<coupled::HorizonOptimum, std::vector<CaseResult>>
Scheduler::relax_coupled(std::span<const Case> cases, int threads, const Coupling& coupling) const {
    std::call_once(horizons_made_, [this] {
        relaxed_horizon_.emplace(relaxed_.problem(), relaxed_.relax(reference_), flow_.backend(), options_.tap_boxes);
        held_horizon_.emplace(problem_, reference_, flow_.backend());
    });
    std::vector<Case> loose(cases.size());
    std::ranges::transform(cases, loose.begin(), [&](const Case& data) { return relaxed_.relax(data); });
    coupled::HorizonOptimum ideal = relaxed_horizon_->optimise(loose, coupling, threads);
    std::vector<CaseResult> relaxed = relaxed_horizon_->proved(loose, coupling, ideal, threads);
    return {std::move(ideal), std::move(relaxed)};
}

std::vector<ScheduledStep> Scheduler::conclude(const Timetable& timetable, std::vector<CaseResult> results,
                                               const std::vector<CaseResult>& relaxed, bool is_coupled) const {
    std::vector<ScheduledStep> steps = charge_moves(plan_, timetable, std::move(results));
    if (is_coupled) {
        judge_together(steps, relaxed);
    }
    for (std::size_t step = 0; !is_coupled && step < steps.size(); ++step) {
        judge(steps[step].result, relaxed[step]);
    }
    return steps;
}

/// A timetable, and the best dispatch of the whole horizon at it.
struct Scheduler::Candidate {
    Timetable timetable;
    std::vector<Case> cases{};
    coupled::HorizonOptimum optimum{};
    double cost = infinity; ///< With that of the moves.

    std::pair<double, double> rank() const {
        return optimum.violation <= StepOutcome::held ? std::pair(0.0, cost) : std::pair(optimum.violation, 0.0);
    }
};

Scheduler::Candidate Scheduler::dispatch_at(Timetable timetable, std::span<const Case> cases, const Coupling& coupling,
                                            std::span<const OperatingPoint> starts, int threads) const {
    Candidate candidate{std::move(timetable), {cases.begin(), cases.end()}};
    for (std::size_t t = 0; t < cases.size(); ++t) {
        candidate.cases[t].settings = settings_at(problem_, plan_, candidate.timetable[t / plan_.steps_per_period]);
    }
    candidate.optimum = held_horizon_->optimise(candidate.cases, coupling, threads, starts);
    candidate.cost = candidate.optimum.objective;
    for (int period = 0; period < std::ssize(candidate.timetable); ++period) {
        candidate.cost += plan_.move_cost(candidate.timetable, period);
    }
    return candidate;
}

// The search needs steps that stand alone. It gets several stand-ins for the horizon in turn, each made at the best
// point so far, and every timetable that it finds is judged by a dispatch of the true horizon.
std::vector<ScheduledStep> Scheduler::solve_coupled(std::span<const Case> cases, int threads,
                                                    const Coupling& coupling) const {
    using enum coupled::Surrogate;
    const Deadline deadline(options_.time_limit);
    const auto [ideal, relaxed] = relax_coupled(cases, threads, coupling);

    Candidate best{first_timetable(relaxed)};
    std::vector<OperatingPoint> starts = continuous_parts(problem_, relaxed);
    std::set<Timetable> tried;
    std::set<coupled::Surrogate> spent; // At the best point.
    for (const coupled::Surrogate kind : {held, priced, held, capped, priced, held}) {
        const bool is_first = tried.empty();
        if ((kind == capped && coupling.peak_weight == 0) || !spent.insert(kind).second ||
            (!is_first && deadline.has_passed())) {
            continue;
        }
        const std::vector<Case> apart =
            surrogate_steps(problem_, cases, coupling, is_first ? ideal : best.optimum, kind);
        FlowSubproblems subproblems(problem_, plan_, flow_, apart, best.timetable, starts, threads);
        const Timetable found = search(subproblems, best.timetable, is_first ? options_.method : Method::descent,
                                       is_hopeless(relaxed), deadline)
                                    .best;
        if (!tried.insert(found).second) {
            continue;
        }
        Candidate candidate =
            dispatch_at(found, cases, coupling, continuous_parts(problem_, subproblems.results(found)), threads);
        if (is_first || candidate.rank() < best.rank()) {
            best = std::move(candidate);
            starts = best.optimum.point.steps;
            std::ranges::for_each(starts, [](OperatingPoint& start) { start.multipliers.clear(); });
            spent.clear();
        }
    }

    return conclude(best.timetable, held_horizon_->checked(best.cases, coupling, best.optimum, threads), relaxed, true);
}

void Scheduler::judge_together(std::vector<ScheduledStep>& steps, const std::vector<CaseResult>& relaxed) const {
    std::vector<CaseResult> results(steps.size());
    std::ranges::transform(steps, results.begin(), [](ScheduledStep& step) { return std::move(step.result); });
    double bound = relaxed_.is_relaxation() ? 0 : -infinity;
    for (const CaseResult& step : relaxed) {
        bound += step.lower_bound;
    }
    if (std::ranges::all_of(results, [](const CaseResult& result) { return result.status == Status::feasible; })) {
        coupled::share_bound(results, bound, problem_);
    }
    const bool is_refuted = relaxed_.is_relaxation() && is_hopeless(relaxed);
    for (std::size_t t = 0; t < steps.size(); ++t) {
        steps[t].result = std::move(results[t]);
        if (is_refuted && steps[t].result.status == Status::undecided) {
            steps[t].result.status = Status::infeasible;
        }
    }
}

} // namespace voltcone::discrete
