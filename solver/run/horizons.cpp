#include "solver/run/horizons.hpp"

#include "solver/run/record_batch.hpp"

#include <algorithm>

namespace voltcone {

int tap_boxes(const PreparedStudy& prepared, std::int64_t cases) {
    const std::int64_t asked = prepared.study.solver.tap_boxes;
    return static_cast<int>(
        asked > 0 ? asked : std::min<std::int64_t>(128, 20'000 / std::ssize(prepared.network().nodes)) / cases);
}

discrete::SchedulerOptions scheduling_of(const PreparedStudy& prepared, std::int64_t cases) {
    const Study::Solver& solver = prepared.study.solver;
    return {solver.method, solver.start == Start::present, solver.time_limit, tap_boxes(prepared, cases)};
}

RunResult run_horizons(const PreparedStudy& prepared, const CaseMaker& maker, const RunOptions& options,
                       const HorizonMethod& solve) {
    Baseline baseline(prepared, maker, *options.backend);
    Collector collector(Job::solve, prepared, options);
    const int threads_each = static_cast<int>(
        std::min<std::int64_t>(options.threads, divide_up(collector.workers(), collector.scenarios())));
    return collector.run({prepared.steps(), prepared.steps()}, [&](CaseRange range) {
        const std::int64_t scenario = prepared.first_scenario() + range.first / prepared.steps();
        TopologyBatch batch = make_batch(prepared, maker, range, prepared.scenario(scenario).topology);
        std::vector<CaseResult> results;
        for (discrete::ScheduledStep& step : solve(batch.cases, scenario, threads_each)) {
            results.push_back(std::move(step.result));
            batch.moves.push_back({step.tap_changes, step.capacitor_changes, step.estimate.value_or(no_value),
                                   std::move(step.compensators)});
        }
        Chunk open = collector.open(range);
        record_batch(prepared.topology_of(scenario), take_baseline(baseline, open), batch, results, open);
        collector.submit(std::move(open));
    });
}

} // namespace voltcone
