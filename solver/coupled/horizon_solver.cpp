#include "solver/coupled/horizon_solver.hpp"

#include "solver/coupled/peaks.hpp"
#include "solver/coupled/separate_steps.hpp"
#include "solver/coupled/stores.hpp"
#include "solver/local_solver.hpp"
#include "solver/threads.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::coupled {
namespace {

/// The joint program's prices are a little less sharp than those of a case that is solved alone.
constexpr double proof_slack = 10;
/// As in Certificate::refutation.
constexpr double proof_margin = 1e-7;

template <class Part>
double sum_of(std::span<const CaseResult> steps, Part part) {
    double sum = 0;
    for (const CaseResult& step : steps) {
        sum += step.*part;
    }
    return sum;
}

/// Shares the steps out in runs of whole packs of lanes, and calls work(first, end) for each run, at once.
void for_runs_of_steps(const HorizonTask& task, const std::function<void(int, int)>& work) {
    const std::int64_t steps = std::ssize(task.cases);
    const std::int64_t width = task.grids.front().flow->backend().width;
    const std::int64_t packs = (steps + width - 1) / width;
    const std::int64_t runs = std::min<std::int64_t>(task.threads, packs);
    run_tasks(runs, task.threads, [&](std::int64_t run) {
        const auto edge = [&](std::int64_t k) { return static_cast<int>(std::min(steps, packs * k / runs * width)); };
        work(edge(run), edge(run + 1));
    });
}

std::vector<CaseResult> judge(const HorizonTask& task, const HorizonPoint& point, const LocalSolver::Goal& goal) {
    std::vector<CaseResult> results(task.cases.size());
    for_runs_of_steps(task, [&](int first, int end) {
        std::vector<const Case*> cases;
        for (int t = first; t < end; ++t) {
            cases.push_back(&task.cases[t]);
        }
        LocalSolver local(task.problem(), *task.grids.front().flow, task.grids.front().model, task.factor());
        for (Attempt& attempt : local.solve(cases, std::span(point.steps).subspan(first, cases.size()), goal)) {
            results[first++] = std::move(attempt.result);
        }
    });
    return results;
}

/// Turns the priced cases' objectives into the horizon's own.
void restore_costs(const HorizonTask& task, std::span<const Case> priced, std::vector<CaseResult>& results) {
    const Peaks peaks(task.problem(), task.coupling.peak_weight, results.size());
    Squares squares(results.size(), std::vector<double>(peaks.limits().empty() ? 0 : task.problem().limits.size()));
    for (std::size_t t = 0; t < results.size(); ++t) {
        CaseResult& result = results[t];
        if (!result.converged) {
            continue;
        }
        for (const int k : peaks.limits()) {
            const VoltageLimit& limit = task.problem().limits[k];
            const Complex to = limit.to == ground ? Complex() : result.voltage[limit.to];
            squares[t][k] = std::norm((result.voltage[limit.from] - to) / limit.base);
        }
        const auto own_costs = [&](const Case& data) {
            double sum = 0;
            for (std::size_t k = 0; k < data.output_costs.size(); ++k) {
                sum += data.output_costs[k].value(result.dispatch[k].real());
            }
            for (const auto& [k, cost] : data.limit_costs) {
                sum += task.problem().limits[k].form || squares[t].empty() ? 0 : cost.value(squares[t][k]);
            }
            return sum;
        };
        result.objective += own_costs(task.cases[t]) - own_costs(priced[t]);
    }
    const double each = peaks.cost(squares) / static_cast<double>(results.size());
    for (CaseResult& result : results) {
        result.objective += each;
    }
}

/// Forgets what was proved of the priced cases, unless it is that a step's limits cannot be held by any output.
void drop_bounds(const HorizonTask& task, const HorizonOptimum& optimum, std::vector<CaseResult>& results) {
    const bool stores_hold = std::ranges::all_of(task.coupling.stores, [&](const Store& store) {
        return store_violation(store, task.cases, optimum.point.steps) <= voltage_tolerance;
    });
    for (CaseResult& result : results) {
        result.lower_bound = -infinity;
        result.newton_steps = optimum.rounds;
        if (holds_limits(result)) {
            result.status = stores_hold ? Status::feasible : Status::undecided;
        }
    }
}

/// With no cost but the prices of the stores' energy, the Lagrangian is at most zero wherever all limits hold.
bool refute(const HorizonTask& task, const HorizonPoint& point) {
    std::vector<Case> free(task.cases.begin(), task.cases.end());
    for (Case& data : free) {
        data.output_costs.clear();
    }
    const PricedSteps priced = priced_steps(task.problem(), free, {task.coupling.stores}, {point.prices.energy, {}});
    CaseBatch batch(task.problem(), *task.grids.front().flow, task.factor());
    Certificate certificate(batch);
    double least = priced.constant;
    for (std::size_t first = 0; first < free.size(); first += batch.width()) {
        std::vector<std::optional<Certificate::Request>> requests(
            std::min<std::size_t>(batch.width(), free.size() - first));
        for (int lane = 0; lane < std::ssize(requests); ++lane) {
            batch.load(lane, priced.cases[first + lane]);
            apply(point.steps[first + lane], batch, lane);
            batch.drop_costs(lane, true);
        }
        batch.solve_flow();
        batch.solve_adjoint();
        for (int lane = 0; lane < std::ssize(requests); ++lane) {
            const double margin = proof_margin * total_size(batch.multipliers(lane));
            const double here = batch.converged(lane) ? batch.lagrangian(lane) : 0;
            requests[lane] = {here, here - margin};
            least -= margin;
        }
        const std::vector<double> bounds = certificate.prove(requests);
        for (int lane = 0; lane < std::ssize(requests); ++lane) {
            double of_outputs = 0; // Holds whatever the network does.
            const Case& data = batch.data(lane);
            for (std::size_t k = 0; k < data.output_costs.size(); ++k) {
                of_outputs +=
                    data.output_costs[k].least_net(0, data.capability[k].min_real, data.capability[k].max_real);
            }
            least += std::max(bounds[lane], of_outputs);
        }
    }
    return least > 1e-9 * std::abs(priced.constant);
}

} // namespace

HorizonSolver::HorizonSolver(const Problem& problem, Case reference, const kernels::Backend& backend, int tap_boxes)
    : problem_(problem), reference_(std::move(reference)), tap_boxes_(tap_boxes),
      flow_(problem.network, problem.settings, backend, problem.limits),
      model_(reference_model(problem, flow_, reference_)) {}

HorizonTask HorizonSolver::task(std::span<const Case> cases, const Coupling& coupling, int threads) const {
    return {{{&problem_, &flow_, model_}}, cases, consecutive_places(cases.size()), cases.size(), coupling, threads};
}

std::vector<CaseResult> HorizonSolver::solve(std::span<const Case> cases, const Coupling& coupling, int threads) const {
    return proved(cases, coupling, optimise(cases, coupling, threads), threads);
}

HorizonOptimum HorizonSolver::optimise(std::span<const Case> cases, const Coupling& coupling, int threads,
                                       std::span<const OperatingPoint> starts) const {
    const HorizonTask own = task(cases, coupling, threads);
    HorizonOptimum optimum = optimise_horizon(own, starts);
    if (optimum.violation <= voltage_tolerance) {
        return optimum;
    }
    // A step that is solved alone tries more starts. With the stores held steady, that gives a second start to all.
    std::vector<Case> steady(cases.begin(), cases.end());
    for (const Store& store : coupling.stores) {
        const std::vector<double> outputs = steady_outputs(store, cases);
        for (std::size_t t = 0; t < steady.size(); ++t) {
            steady[t].capability[store.inverter].min_real = steady[t].capability[store.inverter].max_real = outputs[t];
        }
    }
    std::vector<OperatingPoint> points(steady.size());
    const std::vector<CaseResult> alone = judge(task(steady, coupling, threads), {points, {}, {}}, {.prove = false});
    if (!(std::ranges::max(alone, {}, &CaseResult::violation).violation < optimum.violation - voltage_tolerance)) {
        return optimum;
    }
    std::ranges::transform(alone, points.begin(),
                           [&](const CaseResult& result) { return controls_of(problem_, result); });
    return optimise_horizon(own, points);
}

std::vector<CaseResult> HorizonSolver::checked(std::span<const Case> cases, const Coupling& coupling,
                                               const HorizonOptimum& optimum, int threads) const {
    const PricedSteps priced = priced_steps(problem_, cases, coupling, optimum.point.prices);
    std::vector<CaseResult> results =
        judge(task(priced.cases, coupling, threads), optimum.point, {.descend = false, .prove = false});
    restore_costs(task(cases, coupling, threads), priced.cases, results);
    drop_bounds(task(cases, coupling, threads), optimum, results);
    return results;
}

std::vector<CaseResult> HorizonSolver::proved(std::span<const Case> cases, const Coupling& coupling,
                                              const HorizonOptimum& optimum, int threads) const {
    const HorizonTask own = task(cases, coupling, threads);
    const PricedSteps priced = priced_steps(problem_, cases, coupling, optimum.point.prices);
    const HorizonTask apart = task(priced.cases, coupling, threads);
    std::vector<CaseResult> results = judge(apart, optimum.point, {.descend = false, .slack = proof_slack});
    const bool is_feasible = std::ranges::all_of(results, holds_limits) && optimum.violation <= voltage_tolerance;
    const auto bound = [&] { return priced.constant + sum_of(results, &CaseResult::lower_bound); };
    const double allowed =
        problem_.gap * std::max(std::abs(optimum.objective), sum_of(results, &CaseResult::loss_cost));
    if (is_feasible && optimum.objective - bound() > allowed) {
        tighten(apart, results, allowed);
    }
    const double lower_bound = bound();
    restore_costs(own, priced.cases, results);
    drop_bounds(own, optimum, results);
    const auto is_refuted = [](const CaseResult& result) { return result.status == Status::infeasible; };
    if (is_feasible) {
        share_bound(results, lower_bound, problem_);
    } else if (optimum.converged && (std::ranges::any_of(results, is_refuted) || refute(own, optimum.point))) {
        for (CaseResult& result : results) {
            result.status = result.status == Status::undecided ? Status::infeasible : result.status;
        }
    }
    return results;
}

void HorizonSolver::tighten(const HorizonTask& priced, std::vector<CaseResult>& results, double allowed) const {
    std::call_once(optimiser_made_, [this] { optimiser_.emplace(problem_, reference_, flow_.backend(), tap_boxes_); });
    for_runs_of_steps(priced, [&](int first, int end) {
        std::vector<int> loose;
        std::vector<Case> cases;
        for (int t = first; t < end; ++t) {
            if (results[t].objective - results[t].lower_bound > allowed / static_cast<double>(2 * results.size())) {
                loose.push_back(t);
                cases.push_back(priced.cases[t]);
            }
        }
        const std::vector<CaseResult> alone = optimiser_->solve(cases);
        for (std::size_t k = 0; k < loose.size(); ++k) {
            results[loose[k]].lower_bound = std::max(results[loose[k]].lower_bound, alone[k].lower_bound);
        }
    });
}

void share_bound(std::span<CaseResult> steps, double lower_bound, const Problem& problem) {
    CaseResult whole;
    whole.objective = sum_of(steps, &CaseResult::objective);
    whole.loss_cost = sum_of(steps, &CaseResult::loss_cost);
    whole.lower_bound = std::min(lower_bound, whole.objective);
    grade(whole, problem);
    for (CaseResult& step : steps) {
        step.lower_bound = step.objective - (whole.objective - whole.lower_bound) / static_cast<double>(steps.size());
        step.status = whole.status;
    }
}

} // namespace voltcone::coupled
