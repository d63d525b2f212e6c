#include "solver/coupled/horizon_flows.hpp"

#include "solver/threads.hpp"

#include <algorithm>
#include <numeric>

namespace voltcone::coupled {

HorizonFlows::HorizonFlows(const HorizonTask& task, const Peaks& peaks)
    : task_(task), peaks_(peaks), stakes_(0.4 * peaks.constant()), workers_(task.threads), steps_(task.cases.size()),
      violations_(steps_.size()), squares_(steps_.size()), programs_(steps_.size()), leg_voltages_(steps_.size()) {
    for (std::size_t t = 0; t < steps_.size(); ++t) {
        const Grid& grid = task.grids[task.places[t].grid];
        stakes_ += task.places[t].weight * stakes_of(*grid.problem, task.cases[t]);
        steps_[t].model = grid.model && covers(*grid.model, *grid.problem, task.cases[t]) ? grid.model : nullptr;
    }
    stakes_ /= static_cast<double>(task.steps);
    std::vector<int> all(steps_.size());
    std::iota(all.begin(), all.end(), 0);
    packs_ = packs_of(task.places, all, task.grids.front().flow->backend().width);
    for (std::vector<Worker>& of_thread : workers_) {
        of_thread = std::vector<Worker>(task.grids.size());
    }
}

bool HorizonFlows::solve(HorizonPoint& point, bool refresh) {
    run_tasks(std::min<std::int64_t>(task_.threads, std::ssize(packs_)), task_.threads, [&](std::int64_t thread) {
        for (std::int64_t k = thread; k < std::ssize(packs_); k += task_.threads) {
            solve_pack(workers_[thread][packs_[k].grid], point, packs_[k], refresh);
        }
    });
    return std::ranges::all_of(steps_, &Step::converged);
}

void HorizonFlows::solve_pack(Worker& worker, HorizonPoint& point, const Pack& pack, bool refresh) {
    const Grid& grid = task_.grids[pack.grid];
    CaseBatch& batch = worker.batch ? *worker.batch : worker.batch.emplace(*grid.problem, *grid.flow, task_.factor());
    for (int lane = 0; lane < std::ssize(pack.items); ++lane) {
        const int t = pack.items[lane];
        batch.load(lane, task_.cases[t]);
        batch.flow().restart(lane, leg_voltages_[t]);
        OperatingPoint priced = point.steps[t];
        priced.multipliers.insert(priced.multipliers.end(), point.prices.peak[t].begin(), point.prices.peak[t].end());
        apply(priced, batch, lane);
    }
    batch.solve_flow({.tolerance = 1e-9});
    batch.solve_adjoint({.tolerance = 1e-8});
    for (int lane = 0; lane < std::ssize(pack.items); ++lane) {
        const int t = pack.items[lane];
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
    const double weight = task_.places[t].weight;
    step.objective = weight * batch.objective(lane);
    step.accuracy = weight * batch.accuracy(lane);
    violations_[t] = batch.violation(lane);
    leg_voltages_[t] = batch.flow().leg_voltages(lane);
    squares_[t].resize(batch.problem().limits.size());
    for (int k = 0; k < std::ssize(squares_[t]); ++k) {
        squares_[t][k] = batch.square(lane, k);
    }
    const Case& data = task_.cases[t];
    if (refresh || !step.model || !suits(*step.model, data, batch.multipliers(lane))) {
        if (!worker.probes) {
            worker.probes.emplace(batch.problem(), batch.flow().model(), task_.factor());
        }
        step.model = std::make_shared<const LocalModel>(build_local_model(batch, lane, *worker.probes));
    }
    programs_[t].build(batch, lane, *step.model, {curvature_for(*step.model, data), unit() / weight, infinity});
    programs_[t].add_all_limits();
}

double HorizonFlows::objective() const {
    double sum = peaks_.cost(squares_);
    for (const Step& step : steps_) {
        sum += step.objective;
    }
    return sum;
}

double HorizonFlows::accuracy() const {
    double sum = task_.problem().tolerance * 0.02 * peaks_.constant();
    for (const Step& step : steps_) {
        sum += step.accuracy;
    }
    return std::max(sum, 1e-9 * stakes_ * static_cast<double>(task_.steps));
}

} // namespace voltcone::coupled
