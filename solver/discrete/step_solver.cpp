// A step's cost is a function of the switches' positions alone, once its dispatch is optimised for them. A trial gives
// a value of that function, and a linearisation its slopes: those of the Lagrangian, at the optimum's multipliers.
#include "solver/discrete/step_solver.hpp"

#include "solver/discrete/position_slopes.hpp"
#include "solver/flow/savings.hpp"
#include "solver/local_solver.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace voltcone::discrete {
namespace {

/// The inverters may move a voltage by this much more than a model from another operating point says.
constexpr double model_doubt = 1.15;
constexpr double full_radius = 4;
constexpr int max_model_steps = 12;
constexpr double share_of_tolerance = 0.1;
constexpr int max_escapes = 3;
constexpr double overshoot = 0.1;

/// More than any dispatch could save.
double stakes(const CaseBatch& batch, int lane) {
    return std::max(std::abs(batch.objective(lane)) + 1e3 * batch.loss_cost(lane),
                    batch.data(lane).output_costs.empty() ? 0 : stakes_of(batch.problem(), batch.data(lane)));
}

double excess_of(const VoltageLimit& limit, double v) {
    return std::max({0.0, limit.low - v, v - limit.high});
}

/// How far a control of lane 0 can fall and rise.
std::pair<double, double> freedom(const CaseBatch& batch, const Control& control) {
    if (control.kind == Control::Kind::ratio) {
        const Regulator& regulator = batch.problem().regulators[control.index];
        const double ratio = batch.settings(0).ratios[regulator.taps.front()];
        return {regulator.min_ratio - ratio, regulator.max_ratio - ratio};
    }
    const Capability& set = batch.data(0).capability[control.index];
    const Complex output = batch.dispatch(0)[control.index];
    return control.kind == Control::Kind::real
               ? std::pair(set.min_real - output.real(), set.max_real - output.real())
               : std::pair(set.min_reactive - output.imag(), set.max_reactive - output.imag());
}

Multiplier worst_limit(const CaseBatch& batch) {
    const std::vector<VoltageLimit>& limits = batch.problem().limits;
    int worst = 0;
    for (int k = 0; k < std::ssize(limits); ++k) {
        if (excess_of(limits[k], batch.magnitude(0, k)) > excess_of(limits[worst], batch.magnitude(0, worst))) {
            worst = k;
        }
    }
    return {worst, batch.magnitude(0, worst) > limits[worst].high ? 1.0 : -1.0};
}

} // namespace

Settings settings_at(Settings settings, const SwitchingPlan& plan, const Positions& positions) {
    for (int d = 0; d < plan.size(); ++d) {
        const Switch& device = plan.switches[d];
        for (const int tap : device.taps) {
            settings.ratios[tap] = 1 + device.step * positions[d];
        }
        for (const int bank : device.banks) {
            for (int step = 0; step < std::ssize(settings.closed[bank]); ++step) {
                settings.closed[bank][step] = step < positions[d];
            }
        }
    }
    return settings;
}

Case case_at(const Problem& problem, const SwitchingPlan& plan, const Positions& positions, Case data) {
    data.settings = settings_at(data.settings.value_or(problem.settings), plan, positions);
    data.droops = plan.droops_at(positions);
    return data;
}

StepSolver::StepSolver(const Problem& problem, const SwitchingPlan& plan, const FlowModel& flow,
                       std::shared_ptr<const LocalModel> model)
    : problem_(problem), plan_(plan), model_(std::move(model)), cases_(flow.backend().width),
      batch_(problem, flow, FlowBatch::Factor::by_lane), newton_(batch_, model_) {}

void StepSolver::load(int lane, const StepTask& task) {
    cases_[lane] = case_at(problem_, plan_, *task.positions, *task.data);
    batch_.load(lane, cases_[lane]);
    apply(*task.point, batch_, lane);
}

void StepSolver::load(std::span<const StepTask> tasks) {
    for (int lane = 0; lane < std::ssize(tasks); ++lane) {
        load(lane, tasks[lane]);
    }
}

bool StepSolver::has_controls(int lane) const {
    return !problem_.regulators.empty() ||
           std::ranges::any_of(cases_[lane].capability, [](const Capability& set) { return set.apparent > 0; });
}

bool StepSolver::any_has_controls(int lanes) const {
    for (int lane = 0; lane < lanes; ++lane) {
        if (has_controls(lane)) {
            return true;
        }
    }
    return false;
}

bool StepSolver::model_serves(const Case& data) const {
    return model_ && covers(*model_, problem_, data);
}

StepOutcome StepSolver::outcome(int lane) const {
    StepOutcome result;
    if (!batch_.converged(lane)) {
        return result;
    }
    result.cost = batch_.objective(lane);
    result.loss_cost = batch_.loss_cost(lane);
    result.violation = std::min(batch_.violation(lane), StepOutcome::diverged / 2);
    for (int k = 0; result.violation > StepOutcome::held && k < std::ssize(problem_.limits); ++k) {
        const double excess = excess_of(problem_.limits[k], batch_.magnitude(lane, k));
        result.spread += excess * excess;
    }
    result.spread = std::min(std::sqrt(result.spread), StepOutcome::diverged / 2);
    return result;
}

/// Nothing where the shared model does not serve.
std::optional<NewtonStep> StepSolver::newton_step(int lane) {
    const double price = cases_[lane].source_cost + cases_[lane].loss_cost;
    if (!model_serves(cases_[lane]) || !(price * model_->price > 0 || price == model_->price)) {
        return std::nullopt;
    }
    return finder_.find(batch_, lane, *model_,
                        {curvature_for(*model_, cases_[lane]), full_radius, 1e4 * stakes(batch_, lane)});
}

/// Solves the flows afresh, as results() will. Where a load's curve jumps at a limit there can be two flows, of which
/// Newton's method has followed the better; such a dispatch is moved on until only that one is left.
void StepSolver::confirm(int count) {
    std::vector<int> open;
    for (int lane = 0; lane < count; ++lane) {
        if (has_controls(lane) && batch_.converged(lane) && batch_.violation(lane) <= StepOutcome::held) {
            open.push_back(lane);
            batch_.flow().restart(lane);
        }
    }
    for (int round = 0; !open.empty(); ++round) {
        batch_.solve_flow();
        std::erase_if(open, [&](int lane) {
            return round == max_escapes || !batch_.converged(lane) || batch_.violation(lane) <= StepOutcome::held;
        });
        for (const int lane : open) {
            batch_.set_multipliers(lane, std::vector(batch_.multipliers(lane)));
        }
        batch_.solve_adjoint();
        for (const int lane : open) {
            if (std::optional<NewtonStep> step = newton_step(lane)) {
                for (std::size_t k = 0; k < step->point.dispatch.size(); ++k) {
                    step->point.dispatch[k] += overshoot * (step->point.dispatch[k] - batch_.dispatch(lane)[k]);
                }
                apply(step->point, batch_, lane);
                batch_.flow().restart(lane);
            }
        }
    }
}

void StepSolver::promise(int lane, StepOutcome& outcome) {
    outcome.exact = false;
    const std::optional<NewtonStep> step = newton_step(lane);
    outcome.cost -= step ? step->saving : stakes(batch_, lane);
    const double left =
        step ? std::max(0.0, outcome.violation - model_doubt * (outcome.violation - step->violation)) : 0;
    outcome.spread = outcome.violation > 0 ? outcome.spread * left / outcome.violation : 0;
    outcome.violation = left;
}

std::vector<StepOutcome> StepSolver::screen(std::span<const StepTask> tasks) {
    load(tasks);
    batch_.solve_flow({.tolerance = 1e-8, .max_iterations = 100});
    if (any_has_controls(static_cast<int>(tasks.size()))) {
        batch_.solve_adjoint({.tolerance = 1e-5, .max_iterations = 100});
    }
    std::vector<StepOutcome> outcomes;
    for (int lane = 0; lane < std::ssize(tasks); ++lane) {
        outcomes.push_back(outcome(lane));
        if (!batch_.converged(lane)) {
            outcomes.back().exact = false;
        } else if (has_controls(lane)) {
            promise(lane, outcomes.back());
        }
    }
    return outcomes;
}

/// Takes Newton steps with the shared model alone, as a new one costs a power flow per control, and most trials are
/// thrown away. Returns the lanes that did not settle, at an optimum or at a violation that no dispatch mends.
std::vector<int> StepSolver::follow_model(int count) {
    std::vector<int> open(count);
    std::iota(open.begin(), open.end(), 0);
    std::erase_if(open, [&](int lane) { return !has_controls(lane); });
    std::vector<int> unsettled;
    for (int round = 0; !open.empty(); ++round) {
        batch_.solve_flow({.tolerance = 1e-9, .max_iterations = 100});
        batch_.solve_adjoint({.tolerance = 1e-6, .max_iterations = 100});
        std::erase_if(open, [&](int lane) {
            std::optional<NewtonStep> step = batch_.converged(lane) ? newton_step(lane) : std::nullopt;
            if (!step) {
                unsettled.push_back(lane);
                return true;
            }
            const double violation = batch_.violation(lane);
            const double goal = share_of_tolerance * problem_.tolerance * batch_.loss_cost(lane);
            const bool is_stuck = step->violation > StepOutcome::held && step->violation > 0.98 * violation;
            if (is_stuck || (violation <= StepOutcome::held / 2 && std::abs(step->saving) <= goal)) {
                batch_.set_multipliers(lane, step->point.multipliers);
                return true;
            }
            if (round == max_model_steps) {
                if (step->violation <= StepOutcome::held) {
                    unsettled.push_back(lane);
                }
                return true;
            }
            if (step->violation > StepOutcome::held) { // The prices of a violation would drown the costs' gradient.
                step->point.multipliers.clear();
            }
            apply(step->point, batch_, lane);
            return false;
        });
    }
    return unsettled;
}

std::vector<StepOutcome> StepSolver::solve(std::span<const StepTask> tasks) {
    const int count = static_cast<int>(tasks.size());
    load(tasks);
    std::vector<int> unsettled;
    if (any_has_controls(count)) {
        unsettled = follow_model(count);
        confirm(count);
    }
    batch_.solve_flow();
    std::vector<StepOutcome> outcomes(count);
    const auto read = [&](int lane, int task) {
        outcomes[task] = outcome(lane);
        outcomes[task].point = point_of(batch_, lane);
    };
    for (int lane = 0; lane < count; ++lane) {
        read(lane, lane);
    }
    if (const int left = static_cast<int>(unsettled.size()); left > 0) {
        for (int lane = 0; lane < left; ++lane) {
            load(lane, tasks[unsettled[lane]]);
        }
        newton_.run(left);
        confirm(left);
        for (int lane = 0; lane < left; ++lane) {
            read(lane, unsettled[lane]);
        }
    }
    return outcomes;
}

std::vector<CaseResult> StepSolver::results(std::span<const StepTask> tasks) {
    load(tasks);
    batch_.solve_flow();
    batch_.solve_adjoint();
    std::vector<CaseResult> found;
    found.reserve(tasks.size());
    for (int lane = 0; lane < std::ssize(tasks); ++lane) {
        found.push_back(batch_.result(lane));
        if (batch_.converged(lane) && batch_.violation(lane) > voltage_tolerance) {
            found.back().conflicts = conflicting_limits(batch_, lane);
        }
    }
    return found;
}

void StepSolver::add_cuts(const Positions& positions, Linearisation& result) {
    const bool violates = batch_.violation(0) > StepOutcome::held;
    std::vector<Multiplier> multipliers = batch_.multipliers(0);
    if (violates) { // They price the violation, and so belong to the other cut.
        batch_.set_multipliers(0, std::span<const Multiplier>());
    }
    batch_.solve_adjoint();
    result.cost = {positions, batch_.objective(0) - (violates ? first_order_saving(batch_, 0) : 0),
                   position_slopes(batch_, plan_, positions, cases_[0].loss_cost)};
    if (!violates) {
        return;
    }
    if (multipliers.empty()) {
        multipliers.push_back(worst_limit(batch_));
    }
    double weight = 0;
    for (const auto& [limit, value] : multipliers) {
        weight += 2 * std::abs(value) * batch_.magnitude(0, limit);
    }
    for (Multiplier& multiplier : multipliers) {
        multiplier.value /= std::max(weight, 1e-12);
    }
    batch_.set_multipliers(0, multipliers);
    batch_.drop_costs(0);
    batch_.solve_adjoint();
    result.violation = {positions, batch_.violation(0), position_slopes(batch_, plan_, positions, 0)};
}

void StepSolver::add_room(Linearisation& result) const {
    const bool known = !has_controls(0) || model_serves(cases_[0]);
    std::vector<std::pair<double, double>> freedoms;
    for (std::size_t i = 0; known && has_controls(0) && i < model_->controls.size(); ++i) {
        const auto [down, up] = freedom(batch_, model_->controls[i]);
        freedoms.emplace_back(down / model_->controls[i].scale, up / model_->controls[i].scale);
    }
    for (int k = 0; k < std::ssize(problem_.limits); ++k) {
        const double v = batch_.magnitude(0, k);
        // The model's slopes of a form are those at another point.
        double fall = known && !(has_controls(0) && problem_.limits[k].form) ? 0 : infinity;
        double rise = fall;
        for (int i = 0; i < std::ssize(freedoms); ++i) {
            const double slope = model_doubt * model_->jacobian(k, i) / std::max(v, 0.1);
            fall -= std::min(slope * freedoms[i].first, slope * freedoms[i].second);
            rise += std::max(slope * freedoms[i].first, slope * freedoms[i].second);
        }
        result.room_above.push_back(problem_.limits[k].high - v + fall);
        result.room_below.push_back(v - problem_.limits[k].low + rise);
    }
}

void StepSolver::add_voltage_slopes(const StepTask& task, Linearisation& result) {
    std::vector<double> base(problem_.limits.size());
    for (int k = 0; k < std::ssize(base); ++k) {
        base[k] = batch_.magnitude(0, k);
    }
    const auto direction = [&](int d) { return (*task.positions)[d] < plan_.switches[d].high ? 1 : -1; };
    result.voltage_slopes.assign(plan_.size(), std::vector<double>(base.size()));
    for (int first = 0; first < plan_.size(); first += batch_.width()) {
        const int end = std::min(first + batch_.width(), plan_.size());
        for (int d = first; d < end; ++d) {
            Positions moved = *task.positions;
            moved[d] += direction(d);
            load(d - first, {task.data, &moved, task.point});
        }
        batch_.solve_flow({.tolerance = 1e-8, .max_iterations = 100});
        for (int d = first; d < end; ++d) {
            for (int k = 0; batch_.converged(d - first) && k < std::ssize(base); ++k) {
                result.voltage_slopes[d][k] = (batch_.magnitude(d - first, k) - base[k]) * direction(d);
            }
        }
    }
}

std::optional<Linearisation> StepSolver::linearise(const StepTask& task) {
    load(0, task);
    batch_.solve_flow();
    if (!batch_.converged(0)) {
        return std::nullopt;
    }
    Linearisation result;
    add_cuts(*task.positions, result);
    add_room(result);
    add_voltage_slopes(task, result);
    return result;
}

} // namespace voltcone::discrete
