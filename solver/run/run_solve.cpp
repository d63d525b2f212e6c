#include "model/study/case_maker.hpp"
#include "solver/consensus/consensus_solver.hpp"
#include "solver/discrete/plan_of_study.hpp"
#include "solver/discrete/scheduler.hpp"
#include "solver/optimiser.hpp"
#include "solver/run/baseline.hpp"
#include "solver/run/collector.hpp"
#include "solver/run/horizons.hpp"
#include "solver/run/run_compensator.hpp"
#include "solver/run/run_robust.hpp"
#include "solver/run/topology_batch.hpp"

#include <algorithm>
#include <deque>

namespace voltcone {
namespace {

std::vector<BaselineStep> take_baseline(Baseline& baseline, Chunk& open) {
    if (open.range().first == 0 && !baseline.obstacle().empty()) {
        open.note(0, "no comparison with the feeder's own controls: " + baseline.obstacle());
    }
    return baseline.take(open.range());
}

/// `prepared` is the batch's topology, and `own_controls` covers the whole chunk.
void record_batch(const PreparedStudy& prepared, const std::vector<BaselineStep>& own_controls, TopologyBatch& batch,
                  const std::vector<CaseResult>& results, Chunk& open) {
    std::vector<StepCourse> course = has_course(prepared) ? course_of(prepared, results) : std::vector<StepCourse>();
    for (std::size_t row = 0; row < results.size(); ++row) {
        const std::int64_t number = batch.numbers[row];
        const CaseResult& result = results[row];
        std::vector<Complex>& power = batch.cases[row].power;
        VoltageExtremes extremes;
        if (result.converged) {
            for (std::size_t inverter = 0; inverter < result.dispatch.size(); ++inverter) {
                power[prepared.problem.inverters[inverter]] = -result.dispatch[inverter];
            }
            extremes = voltage_extremes(prepared.problem.limits, result.voltage, result.source_current);
        } else {
            open.note(number, "the power flow diverges for every dispatch that was tried");
        }
        CaseRecord record{prepared,
                          result,
                          power,
                          batch.available[row],
                          static_cast<int>(result.status),
                          extremes,
                          batch.moves.empty() ? StepMoves{} : batch.moves[row]};
        record.indices = result.converged ? prepared.meter.measure(result.voltage) : VoltageIndices{};
        record.baseline = own_controls[number - open.range().first];
        record.course = course.empty() ? StepCourse{} : std::move(course[row]);
        open.record(number, record);
    }
}

} // namespace

int tap_boxes(const PreparedStudy& prepared, std::int64_t cases) {
    const std::int64_t asked = prepared.study.solver.tap_boxes;
    return static_cast<int>(
        asked > 0 ? asked : std::min<std::int64_t>(128, 20'000 / std::ssize(prepared.network().nodes)) / cases);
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
    const Study::Solver& solver = prepared.study.solver;
    std::deque<discrete::Scheduler> schedulers;
    for (int k = 0; k < prepared.topology_count(); ++k) {
        const PreparedStudy& topology = prepared.topology(k);
        const discrete::SchedulerOptions scheduling{solver.method, solver.start == Start::present, solver.time_limit,
                                                    tap_boxes(topology, prepared.steps())};
        schedulers.emplace_back(topology.problem, discrete::plan_of_study(topology), scheduling, maker.base_case(k),
                                *options.backend);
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
        optimisers.emplace_back(topology.problem, maker.base_case(k), *options.backend, tap_boxes(topology));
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
