// A step at some positions is worth  weight * cost + penalty * (least_violation + violation + spread_weight * spread),
// where the second term counts only past a limit. The penalty is the horizon's stakes over least_violation, so any
// timetable within the limits beats any outside them.
#include "solver/discrete/flow_subproblems.hpp"

#include "solver/threads.hpp"

#include <algorithm>
#include <numeric>

namespace voltcone::discrete {
namespace {

/// Any violation counts as this much more, and that much outweighs all costs.
constexpr double least_violation = 1e-4;

/// The step whose model serves most others: one with the most controls, and among those the median load.
int typical_step(const Problem& problem, std::span<const Case> cases) {
    std::vector<std::tuple<std::size_t, double, int>> ranked;
    for (int step = 0; step < std::ssize(cases); ++step) {
        double load = 0;
        for (const Complex power : cases[step].power) {
            load += power.real();
        }
        ranked.emplace_back(free_controls(problem, cases[step]).size(), load, step);
    }
    std::sort(ranked.begin(), ranked.end());
    const auto first = std::ranges::find_if(
        ranked, [&](const auto& entry) { return std::get<0>(entry) == std::get<0>(ranked.back()); });
    return std::get<2>(*(first + (ranked.end() - first) / 2));
}

} // namespace

FlowSubproblems::FlowSubproblems(const Problem& problem, const SwitchingPlan& plan, const FlowModel& flow,
                                 std::span<const Case> cases, const Timetable& first,
                                 std::vector<OperatingPoint> starts, int threads)
    : FlowSubproblems({{&problem, &flow}}, plan, cases, consecutive_places(cases.size()), first, std::move(starts),
                      threads) {}

FlowSubproblems::FlowSubproblems(std::vector<Grid> grids, const SwitchingPlan& plan, std::span<const Case> cases,
                                 std::vector<Place> places, const Timetable& first, std::vector<OperatingPoint> starts,
                                 int threads)
    : grids_(std::move(grids)), plan_(plan), cases_(cases), places_(std::move(places)), steps_of_(first.size()),
      threads_(threads), starts_(std::move(starts)), known_(cases.size()), idle_(grids_.size()) {
    double stakes = 1e-9;
    for (int step = 0; step < steps(); ++step) {
        steps_of_[period_of(step)].push_back(step);
        stakes += places_[step].weight * stakes_of(*grids_[places_[step].grid].problem, cases[step]);
    }
    // The grids have the same devices, so a step of any serves as the reference of all.
    const int step = typical_step(*grids_.front().problem, cases);
    for (Grid& grid : grids_) {
        const Case reference = case_at(*grid.problem, plan, first[period_of(step)], cases[step]);
        grid.model = free_controls(*grid.problem, reference).empty()
                         ? nullptr
                         : reference_model(*grid.problem, *grid.flow, reference);
    }
    for (const Switch& device : plan.switches) {
        stakes += 2 * device.move_cost * (device.high - device.low);
    }
    penalty_ = stakes / least_violation;
}

double FlowSubproblems::size() const {
    return static_cast<double>(grids_.front().problem->network.nodes.size() * cases_.size());
}

void FlowSubproblems::share_out(std::span<const int> steps, std::size_t most,
                                const std::function<void(StepSolver&, std::span<const int>)>& work) {
    const std::vector<Pack> packs = packs_of(places_, steps, most);
    run_tasks(std::ssize(packs), threads_, [&](std::int64_t task) {
        const auto& [index, items] = packs[task];
        std::unique_ptr<StepSolver> solver;
        if (const std::lock_guard lock(mutex_); !idle_[index].empty()) {
            solver = std::move(idle_[index].back());
            idle_[index].pop_back();
        }
        if (const Grid& grid = grids_[index]; !solver) {
            solver = std::make_unique<StepSolver>(*grid.problem, plan_, *grid.flow, grid.model);
        }
        work(*solver, items);
        const std::lock_guard lock(mutex_);
        idle_[index].push_back(std::move(solver));
    });
}

void FlowSubproblems::evaluate(std::span<const Trial> trials, bool exactly) {
    std::vector<int> steps;
    std::vector<std::pair<const Positions, StepOutcome>*> entries;
    for (const auto& [period, positions] : trials) {
        for (const int step : steps_of_[period]) {
            const auto [entry, is_new] = known_[step].try_emplace(positions);
            if (is_new || (exactly && !entry->second.exact)) {
                entry->second.exact = true; // So that a repeated trial is passed over.
                steps.push_back(step);
                entries.push_back(&*entry);
            }
        }
    }
    share_out(steps, grids_.front().flow->backend().width, [&](StepSolver& solver, std::span<const int> items) {
        std::vector<StepTask> tasks(items.size());
        std::ranges::transform(items, tasks.begin(), [&](int item) {
            return StepTask{&cases_[steps[item]], &entries[item]->first, &starts_[steps[item]]};
        });
        std::vector<StepOutcome> found = exactly ? solver.solve(tasks) : solver.screen(tasks);
        for (std::size_t k = 0; k < items.size(); ++k) {
            entries[items[k]]->second = std::move(found[k]);
        }
    });
}

Verdict FlowSubproblems::step_verdict(int step, const Positions& positions) const {
    const StepOutcome& outcome = known_[step].at(positions);
    const double excess = least_violation + outcome.violation + spread_weight_ * outcome.spread;
    return {places_[step].weight * outcome.cost, outcome.violation <= StepOutcome::held ? 0 : penalty_ * excess,
            outcome.exact};
}

Verdict FlowSubproblems::verdict(int period, const Positions& positions) const {
    Verdict sum;
    for (const int step : steps_of_[period]) {
        const Verdict part = step_verdict(step, positions);
        sum = {sum.cost + part.cost, sum.penalty + part.penalty, sum.exact && part.exact};
    }
    return sum;
}

void FlowSubproblems::adopt(const Timetable& timetable) {
    solve(timetable);
    tolerance_ = 0;
    for (int step = 0; step < steps(); ++step) {
        const StepOutcome& outcome = known_[step].at(timetable[period_of(step)]);
        tolerance_ += places_[step].weight * grids_.front().problem->tolerance * outcome.loss_cost;
        starts_[step] = outcome.point;
        if (outcome.violation > StepOutcome::held) {
            starts_[step].multipliers.clear();
        }
    }
}

StepTask FlowSubproblems::solved_task(const Timetable& timetable, int step) const {
    const Positions& positions = timetable[period_of(step)];
    return {&cases_[step], &positions, &known_[step].at(positions).point};
}

void FlowSubproblems::linearise(const Timetable& timetable, std::span<const int> steps,
                                const std::function<void(int, const Linearisation&)>& take) {
    share_out(steps, 1, [&](StepSolver& solver, std::span<const int> items) {
        const int step = steps[items.front()];
        if (auto linear = solver.linearise(solved_task(timetable, step))) {
            linear->cost.value *= places_[step].weight;
            std::ranges::for_each(linear->cost.slopes, [&](double& slope) { slope *= places_[step].weight; });
            take(step, *linear);
        }
    });
}

std::vector<CaseResult> FlowSubproblems::results(const Timetable& timetable) {
    std::vector<int> all(steps());
    std::iota(all.begin(), all.end(), 0);
    std::vector<CaseResult> results(all.size());
    share_out(all, grids_.front().flow->backend().width, [&](StepSolver& solver, std::span<const int> items) {
        std::vector<StepTask> tasks(items.size());
        std::ranges::transform(items, tasks.begin(), [&](int step) { return solved_task(timetable, step); });
        std::vector<CaseResult> found = solver.results(tasks);
        for (std::size_t k = 0; k < items.size(); ++k) {
            results[items[k]] = std::move(found[k]);
        }
    });
    return results;
}

} // namespace voltcone::discrete
