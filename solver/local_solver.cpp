#include "solver/local_solver.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

/// A bound that needs no network: there is one where power has no price, as the voltage costs are never negative.
double plain_bound(const Problem& problem, const Case& data) {
    if (data.source_cost != 0 || data.loss_cost != 0) {
        return -infinity;
    }
    double sum = 0;
    for (std::size_t k = 0; k < data.output_costs.size(); ++k) {
        sum += data.output_costs[k].least_net(0, data.capability[k].min_real, data.capability[k].max_real);
    }
    for (const auto& [k, cost] : data.limit_costs) {
        sum += least_net_cost(problem.limits[k].low, problem.limits[k].high, {}, cost, 0);
    }
    return sum;
}

/// Newton's model of a limit on a current or a power is good only nearby, so it can stop where there is more to save.
bool has_stalled(const CaseBatch& batch, int lane) {
    const auto has_form = [](const VoltageLimit& limit) { return static_cast<bool>(limit.form); };
    return std::ranges::any_of(batch.problem().limits, has_form) &&
           first_order_gap(batch, lane) > 10 * batch.accuracy(lane);
}

} // namespace

std::vector<int> conflicting_limits(const CaseBatch& batch, int lane) {
    const std::vector<VoltageLimit>& limits = batch.problem().limits;
    const auto is_worst = [&](int k) {
        const double v = batch.magnitude(lane, k);
        return std::max(limits[k].low - v, v - limits[k].high) >= batch.violation(lane) - voltage_tolerance;
    };
    std::vector<int> conflicts;
    for (const Multiplier& multiplier : batch.multipliers(lane)) {
        if (is_worst(multiplier.limit)) {
            conflicts.push_back(multiplier.limit);
        }
    }
    for (int k = 0; conflicts.empty() && k < std::ssize(limits); ++k) {
        if (is_worst(k)) {
            conflicts.push_back(k);
        }
    }
    return conflicts;
}

LocalSolver::LocalSolver(const Problem& problem, const FlowModel& flow, std::shared_ptr<const LocalModel> model,
                         FlowBatch::Factor factor)
    : batch_(problem, flow, factor), certificate_(batch_), newton_(batch_, std::move(model)) {}

std::vector<Attempt> LocalSolver::solve(std::span<const Case* const> cases, std::span<const OperatingPoint> starts,
                                        const Goal& goal) {
    std::vector<Attempt> attempts(cases.size());
    for (std::size_t first = 0; first < cases.size(); first += batch_.width()) {
        const int count = static_cast<int>(std::min<std::size_t>(batch_.width(), cases.size() - first));
        for (int lane = 0; lane < count; ++lane) {
            batch_.load(lane, *cases[first + lane]);
            if (!starts.empty()) {
                apply(starts[first + lane], batch_, lane);
            }
        }
        const std::vector<int> steps = goal.descend ? newton_.run(count, goal.penalty) : std::vector<int>(count);
        batch_.solve_flow();
        batch_.solve_adjoint();
        for (int lane = 0; lane < count; ++lane) {
            attempts[first + lane] = {batch_.result(lane), point_of(batch_, lane), false, batch_.passing_powers(lane)};
            attempts[first + lane].result.newton_steps = steps[lane];
        }
        conclude(std::span(attempts).subspan(first, count), goal);
    }
    return attempts;
}

void LocalSolver::conclude(std::span<Attempt> attempts, const Goal& goal) {
    const Problem& problem = batch_.problem();
    std::vector<std::optional<Certificate::Request>> requests(attempts.size());
    for (int lane = 0; lane < std::ssize(attempts); ++lane) {
        CaseResult& result = attempts[lane].result;
        if (holds_limits(result)) {
            const double scale = std::max(std::abs(result.objective), result.loss_cost);
            const double slack = std::min(goal.slack * batch_.accuracy(lane), problem.gap * scale);
            requests[lane] = {std::min(result.objective, goal.ceiling),
                              std::min(goal.enough, result.objective - slack)};
        } else if (result.converged && std::isfinite(goal.penalty)) {
            requests[lane] = {goal.ceiling, goal.enough};
        } else if (result.converged) {
            result.conflicts = conflicting_limits(batch_, lane);
            drop_prices(result);
            requests[lane] = certificate_.refutation(lane);
        }
    }
    if (!goal.prove) {
        return;
    }
    batch_.solve_adjoint();
    const std::vector<double> bounds = certificate_.prove(requests);
    for (int lane = 0; lane < std::ssize(attempts); ++lane) {
        CaseResult& result = attempts[lane].result;
        attempts[lane].convex = requests[lane] && certificate_.was_convex(lane);
        attempts[lane].stalled = attempts[lane].convex && has_stalled(batch_, lane);
        if (holds_limits(result)) {
            result.lower_bound =
                std::max(bounds[lane], std::min(plain_bound(problem, batch_.data(lane)), result.objective));
            grade(result, problem);
        } else if (std::isfinite(goal.penalty)) {
            result.lower_bound = bounds[lane];
        } else if (requests[lane] && bounds[lane] >= requests[lane]->ceiling) {
            result.status = Status::infeasible;
        }
    }
}

void drop_prices(CaseResult& result) {
    std::ranges::fill(result.marginal_price, Complex(std::nan(""), std::nan("")));
}

bool is_better(const CaseResult& first, const CaseResult& second) {
    const auto rank = [](const CaseResult& result) {
        return holds_limits(result) ? std::pair(0.0, result.objective) : std::pair(result.violation, 0.0);
    };
    return !second.converged || rank(first) < rank(second);
}

OperatingPoint controls_of(const Problem& problem, const CaseResult& result) {
    OperatingPoint point;
    if (result.converged) {
        point.dispatch.assign(result.dispatch.begin(), result.dispatch.begin() + std::ssize(problem.inverters));
        for (const Regulator& regulator : problem.regulators) {
            point.ratios.push_back(result.settings.ratios[regulator.taps.front()]);
        }
    }
    return point;
}

void grade(CaseResult& result, const Problem& problem) {
    const bool close = relative_gap(result.objective, result.lower_bound, result.loss_cost) <= problem.gap;
    result.status = close ? Status::optimal : Status::feasible;
}

} // namespace voltcone
