#include "model/study/case_maker.hpp"
#include "solver/results/stored_schedule.hpp"
#include "solver/robust/replay.hpp"
#include "solver/run/collector.hpp"
#include "solver/run/topology_batch.hpp"

#include <algorithm>
#include <deque>

namespace voltcone {
namespace {

/// Of the case against the stored run's envelope at its step. A node that the stored run never had is left out.
Excursion excursion_of(const Ranges& envelope, std::size_t first, const PreparedStudy& topology,
                       std::span<const Complex> voltage) {
    if (envelope.low.empty()) {
        return {};
    }
    Excursion excursion{0, 0};
    double farthest = voltage_tolerance;
    for (int own = 0; own < std::ssize(voltage); ++own) {
        const int node = topology.places ? topology.places->nodes[own] : own;
        const double v = magnitude_of(voltage[own]);
        const double below = envelope.low[first + node] - v;
        const double above = v - envelope.high[first + node];
        excursion.below = std::max(excursion.below, below);
        excursion.above = std::max(excursion.above, above);
        if (std::max(below, above) > farthest) {
            farthest = std::max(below, above);
            excursion.node = node;
        }
    }
    return excursion;
}

class Replayer {
  public:
    Replayer(const PreparedStudy& prepared, const StoredSchedule& schedule, const kernels::Backend& backend)
        : prepared_(prepared), schedule_(schedule), maker_(prepared) {
        for (int topology = 0; topology < prepared.topology_count(); ++topology) {
            replays_.emplace_back(prepared.topology(topology).problem, maker_.base_case(topology),
                                  schedule.steps.front(), backend);
        }
    }

    /// The chunk is whole scenarios, or a part of one.
    void fill(Chunk& open, std::vector<Complex>& first_voltage) const {
        const CaseRange range = open.range();
        const auto first = schedule_.steps.begin() + range.first % prepared_.steps();
        const robust::CommonSchedule steps(first, first + std::min(range.count, prepared_.steps()));
        for (int topology = 0; topology < prepared_.topology_count(); ++topology) {
            TopologyBatch batch = make_batch(prepared_, maker_, range, topology);
            if (batch.cases.empty()) {
                continue;
            }
            const std::vector<CaseResult> results =
                replays_[topology].run(steps, batch.cases, robust::Replay::Effort::within_limits);
            for (std::size_t k = 0; k < results.size(); ++k) {
                record(prepared_.topology(topology), batch, k, results[k], open);
            }
            if (batch.numbers.front() == 0 && results.front().converged) {
                first_voltage = results.front().voltage;
            }
        }
    }

  private:
    void record(const PreparedStudy& topology, TopologyBatch& batch, std::size_t k, const CaseResult& result,
                Chunk& open) const {
        const std::int64_t number = batch.numbers[k];
        std::vector<Complex>& power = batch.cases[k].power;
        CaseRecord record{topology, result, power, batch.available[k], result.converged ? 0 : 1, {}};
        if (result.converged) {
            for (std::size_t inverter = 0; inverter < result.dispatch.size(); ++inverter) {
                power[topology.problem.inverters[inverter]] = -result.dispatch[inverter];
            }
            record.extremes = voltage_extremes(topology.problem.limits, result.voltage, result.source_current);
            record.indices = topology.meter.measure(result.voltage);
            const std::size_t row = number % prepared_.steps() * prepared_.network().nodes.size();
            record.excursion = excursion_of(schedule_.envelope, row, topology, result.voltage);
        } else {
            open.note(number, "the power flow diverges");
        }
        open.record(number, record);
    }

    const PreparedStudy& prepared_;
    const StoredSchedule& schedule_;
    CaseMaker maker_;
    std::deque<robust::Replay> replays_; ///< Per topology.
};

} // namespace

RunResult run_replay(const PreparedStudy& prepared, const StoredSchedule& schedule, const RunOptions& options) {
    const Replayer replayer(prepared, schedule, *options.backend);
    Collector collector(Job::replay, prepared, options);
    const std::int64_t steps = prepared.steps();
    const std::int64_t size = collector.chunk_size() < steps ? collector.chunk_size() : collector.chunk_size_in(steps);
    std::vector<Complex> first_voltage;
    RunResult result = collector.run({size, steps}, [&](CaseRange range) {
        Chunk open = collector.open(range);
        replayer.fill(open, first_voltage);
        collector.submit(std::move(open));
    });
    result.first_voltage = std::move(first_voltage);
    result.schedule = schedule.steps;
    return result;
}

} // namespace voltcone
