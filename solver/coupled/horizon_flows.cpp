#include "solver/coupled/horizon_flows.hpp"

#include "solver/run/threads.hpp"

#include <algorithm>

namespace voltcone::coupled {

void for_runs_of_steps(const HorizonTask& task, const std::function<void(int, int, int)>& work) {
    const std::int64_t steps = std::ssize(task.cases);
    const std::int64_t width = task.flow.backend().width;
    const std::int64_t packs = (steps + width - 1) / width;
    const std::int64_t runs = std::min<std::int64_t>(task.threads, packs);
    run_tasks(runs, task.threads, [&](std::int64_t run) {
        const auto edge = [&](std::int64_t k) { return static_cast<int>(std::min(steps, packs * k / runs * width)); };
        work(static_cast<int>(run), edge(run), edge(run + 1));
    });
}

HorizonFlows::HorizonFlows(const HorizonTask& task, const Peaks& peaks)
    : task_(task), peaks_(peaks), stakes_(0.4 * peaks.constant()), workers_(task.threads), steps_(task.cases.size()),
      violations_(steps_.size()), squares_(steps_.size()), programs_(steps_.size()), leg_voltages_(steps_.size()) {
    for (std::size_t t = 0; t < steps_.size(); ++t) {
        stakes_ += stakes_of(task.problem, task.cases[t]);
        steps_[t].model = task.model && covers(*task.model, task.problem, task.cases[t]) ? task.model : nullptr;
    }
    stakes_ /= static_cast<double>(steps_.size());
}

bool HorizonFlows::solve(HorizonPoint& point, bool refresh) {
    const int width = task_.flow.backend().width;
    for_runs_of_steps(task_, [&](int worker, int first, int end) {
        for (; first < end; first += width) {
            solve_pack(workers_[worker], point, first, std::min(width, end - first), refresh);
        }
    });
    return std::ranges::all_of(steps_, &Step::converged);
}

void HorizonFlows::solve_pack(Worker& worker, HorizonPoint& point, int first, int count, bool refresh) {
    CaseBatch& batch = worker.batch ? *worker.batch : worker.batch.emplace(task_.problem, task_.flow, task_.factor());
    for (int lane = 0, t = first; lane < count; ++lane, ++t) {
        batch.load(lane, task_.cases[t]);
        batch.flow().restart(lane, leg_voltages_[t]);
        OperatingPoint priced = point.steps[t];
        priced.multipliers.insert(priced.multipliers.end(), point.prices.peak[t].begin(), point.prices.peak[t].end());
        apply(priced, batch, lane);
    }
    batch.solve_flow({.tolerance = 1e-9});
    batch.solve_adjoint({.tolerance = 1e-8});
    for (int lane = 0, t = first; lane < count; ++lane, ++t) {
        std::vector<Multiplier> multipliers = std::move(point.steps[t].multipliers);
        point.steps[t] = point_of(batch, lane);
        point.steps[t].multipliers = std::move(multipliers);
        steps_[t].converged = batch.converged(lane);
        if (batch.converged(lane)) {
            expand(worker, lane, t, refresh);
        }
    }
}

void HorizonFlows::expand(Worker& worker, int lane, int t, bool refresh) {
    const CaseBatch& batch = *worker.batch;
    Step& step = steps_[t];
    step.objective = batch.objective(lane);
    step.accuracy = batch.accuracy(lane);
    violations_[t] = batch.violation(lane);
    leg_voltages_[t] = batch.flow().leg_voltages(lane);
    squares_[t].resize(task_.problem.limits.size());
    for (int k = 0; k < std::ssize(squares_[t]); ++k) {
        squares_[t][k] = batch.square(lane, k);
    }
    const Case& data = task_.cases[t];
    if (refresh || !step.model || !suits(*step.model, data, batch.multipliers(lane))) {
        if (!worker.probes) {
            worker.probes.emplace(task_.problem, task_.flow, task_.factor());
        }
        step.model = std::make_shared<const LocalModel>(build_local_model(batch, lane, *worker.probes));
    }
    programs_[t].build(batch, lane, *step.model, {curvature_for(*step.model, data), unit(), infinity});
}

double HorizonFlows::objective() const {
    double sum = peaks_.cost(squares_);
    for (const Step& step : steps_) {
        sum += step.objective;
    }
    return sum;
}

double HorizonFlows::accuracy() const {
    double sum = task_.problem.tolerance * 0.02 * peaks_.constant();
    for (const Step& step : steps_) {
        sum += step.accuracy;
    }
    return std::max(sum, 1e-9 * stakes_ * static_cast<double>(steps_.size()));
}

} // namespace voltcone::coupled
