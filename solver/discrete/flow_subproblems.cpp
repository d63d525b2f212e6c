#include "solver/discrete/flow_subproblems.hpp"

#include "solver/run/threads.hpp"

#include <algorithm>
#include <cmath>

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
    : problem_(problem), plan_(plan), flow_(flow), cases_(cases), threads_(threads), starts_(std::move(starts)),
      known_(cases.size()) {
    const int step = typical_step(problem, cases);
    Case reference = cases[step];
    reference.settings = settings_at(problem, plan, first[period_of(step)]);
    if (!problem.inverters.empty() || !problem.regulators.empty()) {
        model_ = reference_model(problem, flow, reference);
    }
    double stakes = 1e-9;
    for (const Case& data : cases) {
        stakes += stakes_of(problem, data);
    }
    for (const Switch& device : plan.switches) {
        stakes += 2 * device.move_cost * (device.high - device.low);
    }
    penalty_ = stakes / least_violation;
}

double FlowSubproblems::size() const {
    return static_cast<double>(problem_.network.nodes.size() * cases_.size());
}

void FlowSubproblems::share_out(std::size_t total, std::size_t part,
                                const std::function<void(StepSolver&, std::size_t, std::size_t)>& work) {
    run_tasks(static_cast<std::int64_t>((total + part - 1) / part), threads_, [&](std::int64_t task) {
        std::unique_ptr<StepSolver> solver;
        if (const std::lock_guard lock(mutex_); !idle_.empty()) {
            solver = std::move(idle_.back());
            idle_.pop_back();
        }
        if (!solver) {
            solver = std::make_unique<StepSolver>(problem_, plan_, flow_, model_);
        }
        const std::size_t first = task * part;
        work(*solver, first, std::min(part, total - first));
        const std::lock_guard lock(mutex_);
        idle_.push_back(std::move(solver));
    });
}

void FlowSubproblems::evaluate(std::span<const Trial> trials, bool exactly) {
    std::vector<StepTask> tasks;
    std::vector<StepOutcome*> outcomes;
    for (const auto& [period, positions] : trials) {
        for (int step = period * plan_.steps_per_period; step < steps() && period_of(step) == period; ++step) {
            const auto [entry, is_new] = known_[step].try_emplace(positions);
            if (is_new || (exactly && !entry->second.exact)) {
                entry->second.exact = true; // So that a repeated trial is passed over.
                tasks.push_back({&cases_[step], &entry->first, &starts_[step]});
                outcomes.push_back(&entry->second);
            }
        }
    }
    share_out(tasks.size(), flow_.backend().width, [&](StepSolver& solver, std::size_t first, std::size_t count) {
        const auto part = std::span(tasks).subspan(first, count);
        std::vector<StepOutcome> found = exactly ? solver.solve(part) : solver.screen(part);
        for (std::size_t k = 0; k < count; ++k) {
            *outcomes[first + k] = std::move(found[k]);
        }
    });
}

Verdict FlowSubproblems::step_verdict(int step, const Positions& positions) const {
    const StepOutcome& outcome = known_[step].at(positions);
    const double excess = least_violation + outcome.violation + spread_weight_ * outcome.spread;
    return {outcome.cost, outcome.violation <= StepOutcome::held ? 0 : penalty_ * excess, outcome.exact};
}

Verdict FlowSubproblems::verdict(int period, const Positions& positions) const {
    Verdict sum;
    for (int step = period * plan_.steps_per_period; step < steps() && period_of(step) == period; ++step) {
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
        tolerance_ += problem_.tolerance * outcome.loss_cost;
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
    share_out(steps.size(), 1, [&](StepSolver& solver, std::size_t index, std::size_t) {
        if (const auto linear = solver.linearise(solved_task(timetable, steps[index]))) {
            take(steps[index], *linear);
        }
    });
}

std::vector<CaseResult> FlowSubproblems::results(const Timetable& timetable) {
    std::vector<StepTask> tasks;
    tasks.reserve(steps());
    for (int step = 0; step < steps(); ++step) {
        tasks.push_back(solved_task(timetable, step));
    }
    std::vector<CaseResult> all(tasks.size());
    share_out(tasks.size(), flow_.backend().width, [&](StepSolver& solver, std::size_t first, std::size_t count) {
        std::ranges::move(solver.results(std::span(tasks).subspan(first, count)), &all[first]);
    });
    return all;
}

} // namespace voltcone::discrete
