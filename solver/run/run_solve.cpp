#include "model/study/case_maker.hpp"
#include "solver/consensus/consensus_solver.hpp"
#include "solver/discrete/plan_of_study.hpp"
#include "solver/discrete/scheduler.hpp"
#include "solver/optimiser.hpp"
#include "solver/run/horizons.hpp"
#include "solver/run/record_batch.hpp"
#include "solver/run/run_compensator.hpp"
#include "solver/run/run_robust.hpp"

#include <deque>

namespace voltcone {
namespace {

RunResult run_coupled(const PreparedStudy& prepared, const RunOptions& options) {
    const CaseMaker maker(prepared);
    std::deque<coupled::HorizonSolver> solvers;
    for (int k = 0; k < prepared.topology_count(); ++k) {
        const PreparedStudy& topology = prepared.topology(k);
        solvers.emplace_back(topology.problem, maker.base_case(k), *options.backend,
                             tap_boxes(topology, prepared.steps()));
    }
    return run_horizons(prepared, maker, options, [&](std::span<const Case> cases, std::int64_t scenario, int threads) {
        std::vector<discrete::ScheduledStep> steps;
        const coupled::HorizonSolver& solver = solvers[prepared.scenario(scenario).topology];
        for (CaseResult& result : solver.solve(cases, maker.coupling(scenario), threads)) {
            steps.emplace_back().result = std::move(result);
        }
        return steps;
    });
}

RunResult run_schedules(const PreparedStudy& prepared, const RunOptions& options) {
    const CaseMaker maker(prepared);
    std::deque<discrete::Scheduler> schedulers;
    for (int k = 0; k < prepared.topology_count(); ++k) {
        const PreparedStudy& topology = prepared.topology(k);
        schedulers.emplace_back(topology.problem, discrete::plan_of_study(topology),
                                scheduling_of(topology, prepared.steps()), maker.base_case(k), *options.backend);
    }
    return run_horizons(prepared, maker, options, [&](std::span<const Case> cases, std::int64_t scenario, int threads) {
        return schedulers[prepared.scenario(scenario).topology].solve(cases, threads, maker.coupling(scenario));
    });
}

RunResult run_consensus(const PreparedStudy& prepared, const RunOptions& options) {
    const CaseMaker maker(prepared);
    std::deque<consensus::ConsensusSolver> solvers;
    for (int k = 0; k < prepared.topology_count(); ++k) {
        const PreparedStudy& topology = prepared.topology(k);
        const discrete::SchedulerOptions agreeing{.time_limit = prepared.study.solver.time_limit,
                                                  .tap_boxes = tap_boxes(topology, prepared.steps())};
        solvers.emplace_back(topology.problem, discrete::plan_of_study(topology), agreeing, maker.base_case(k),
                             *options.backend);
    }
    return run_horizons(prepared, maker, options, [&](std::span<const Case> cases, std::int64_t scenario, int threads) {
        return solvers[prepared.scenario(scenario).topology].solve(cases, maker.coupling(scenario), threads);
    });
}

/// A task is a chunk of cases, each of which is solved alone.
RunResult run_cases(const PreparedStudy& prepared, const RunOptions& options) {
    const CaseMaker maker(prepared);
    std::deque<Optimiser> optimisers;
    for (int k = 0; k < prepared.topology_count(); ++k) {
        const PreparedStudy& topology = prepared.topology(k);
        optimisers.emplace_back(topology.problem, maker.typical_case(k), *options.backend, tap_boxes(topology));
    }
    Baseline baseline(prepared, maker, *options.backend);
    Collector collector(Job::solve, prepared, options);
    const std::int64_t unit = has_course(prepared) ? prepared.steps() : 1;
    return collector.run({collector.chunk_size_in(unit), unit}, [&](CaseRange range) {
        Chunk open = collector.open(range);
        const std::vector<BaselineStep> own_controls = take_baseline(baseline, open);
        for (int k = 0; k < prepared.topology_count(); ++k) {
            if (TopologyBatch batch = make_batch(prepared, maker, range, k); !batch.cases.empty()) {
                record_batch(prepared.topology(k), own_controls, batch, optimisers[k].solve(batch.cases), open);
            }
        }
        collector.submit(std::move(open));
    });
}

} // namespace

RunResult run_solve(const PreparedStudy& prepared, const RunOptions& options) {
    if (prepared.study.controls.taps == TapMode::compensator) {
        return run_compensator(prepared, options);
    }
    if (prepared.study.robust.enabled) {
        return run_robust(prepared, options);
    }
    if (prepared.study.solver.method == Method::consensus) {
        return run_consensus(prepared, options);
    }
    if (prepared.study.is_discrete()) {
        return run_schedules(prepared, options);
    }
    if (prepared.is_coupled()) {
        return run_coupled(prepared, options);
    }
    return run_cases(prepared, options);
}

} // namespace voltcone
