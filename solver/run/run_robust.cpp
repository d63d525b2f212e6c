#include "solver/run/run_robust.hpp"

#include "solver/robust/problem_of_study.hpp"
#include "solver/run/horizons.hpp"

namespace voltcone {

robust::Scenarios scenarios_of(const PreparedStudy& prepared, const CaseMaker& maker) {
    const auto topology = [&prepared](std::int64_t scenario) { return prepared.scenario(scenario).topology; };
    const auto cases = [&prepared, &maker](std::int64_t scenario) {
        std::vector<Case> steps;
        DevicePowers powers;
        for (std::int64_t step = 0; step < prepared.steps(); ++step) {
            maker.draw(scenario, step, powers);
            steps.push_back(maker.make_case(step, powers, scenario));
        }
        return steps;
    };
    return {prepared.total_scenarios(), static_cast<std::size_t>(prepared.steps()), topology, cases};
}

RunResult run_robust(const PreparedStudy& prepared, const RunOptions& options) {
    const CaseMaker maker(prepared);
    const Study::Solver& solver = prepared.study.solver;
    const robust::RobustScheduler scheduler(robust::problem_of_study(prepared),
                                            {solver.method, solver.start == Start::present, solver.time_limit,
                                             tap_boxes(prepared, prepared.total_scenarios() * prepared.steps())},
                                            maker.base_case(), *options.backend);
    robust::RobustSchedule schedule = scheduler.find(scenarios_of(prepared, maker), options.threads);
    RunResult result =
        run_horizons(prepared, maker, options, [&](std::span<const Case> cases, std::int64_t scenario, int threads) {
            return scheduler.evaluate(schedule, prepared.scenario(scenario).topology, cases, threads);
        });
    result.schedule = std::move(schedule.steps);
    return result;
}

} // namespace voltcone
