#include "model/study/case_maker.hpp"
#include "solver/run/collector.hpp"
#include "solver/run/topology_flows.hpp"

#include <algorithm>

namespace voltcone {
namespace {

/// How the cases are shared out: a task is what one thread solves in one go, and is stored as one or more chunks.
struct Division {
    Cut task;
    std::int64_t chunk_size = 0;
};

/// Where taps and capacitors carry over from step to step, a task is whole scenarios, which advance side by side.
Division divide(const PreparedStudy& prepared, const TopologyFlows& flow, const Collector& collector) {
    const std::int64_t steps = prepared.steps();
    const std::int64_t size = collector.chunk_size();
    if (!flow.carries_state() || steps == 1) {
        return {{size, 1}, size};
    }
    const std::int64_t lanes =
        std::min<std::int64_t>(flow.lanes(), divide_up(collector.scenarios(), collector.workers()));
    if (lanes * steps <= size) {
        const std::int64_t whole = size / (lanes * steps) * (lanes * steps);
        return {{whole, steps}, whole};
    }
    // Each scenario has a chunk open at its present step, and shares one with the scenario before it.
    return {{lanes * steps, steps}, collector.chunk_size(2 * lanes - 1)};
}

/// Solves one task, and submits each of its chunks as soon as it is full.
class FlowTask {
  public:
    FlowTask(const PreparedStudy& prepared, const CaseMaker& maker, Collector& collector, CaseRange range,
             std::int64_t chunk_size)
        : prepared_(prepared), maker_(maker), collector_(collector), range_(range), chunk_size_(chunk_size) {}

    /// An earlier run may have saved a part of a unit. All of it is solved, and the rest recorded.
    void run(const TopologyFlows& flow, std::int64_t unit, std::vector<Complex>& first_voltage) {
        FlowJob job;
        job.fill = [this](int scenario, int step, DevicePowers& powers) {
            maker_.draw(scenario, step, powers);
            available_[number_of(scenario, step)] = maker_.available(powers);
        };
        job.deliver = [&](int scenario, int step, const FlowResult& result) {
            if (number_of(scenario, step) == 0 && result.converged) {
                first_voltage = result.voltage;
            }
            if (const std::int64_t number = number_of(scenario, step);
                number >= range_.first && number < range_.end()) {
                record(number, result);
            } else {
                available_.erase(number);
            }
        };
        const std::int64_t first = range_.first / unit * unit;
        flow.run(job, {first, divide_up(range_.end(), unit) * unit - first});
    }

  private:
    struct Filling {
        Chunk open;
        std::int64_t missing;
    };

    std::int64_t number_of(int scenario, int step) const {
        return (scenario - prepared_.first_scenario()) * prepared_.steps() + step;
    }

    void record(std::int64_t number, const FlowResult& flow) {
        const std::int64_t first = number - (number - range_.first) % chunk_size_;
        if (!filling_.contains(first)) {
            const CaseRange range{first, std::min(chunk_size_, range_.end() - first)};
            filling_.emplace(first, Filling{collector_.open(range), range.count});
        }
        Filling& filling = filling_.at(first);
        record(number, flow, filling.open);
        if (--filling.missing == 0) {
            collector_.submit(std::move(filling.open));
            filling_.erase(first);
        }
    }

    void record(std::int64_t number, const FlowResult& flow, Chunk& open) {
        const std::int64_t scenario = prepared_.first_scenario() + number / prepared_.steps();
        const PreparedStudy& topology = prepared_.topology_of(scenario);
        result_.converged = flow.converged;
        result_.source = flow.source;
        result_.losses = flow.losses;
        result_.settings = flow.settings;
        result_.voltage = flow.voltage;
        result_.source_current = flow.source_current;
        const auto available = available_.extract(number);
        if (flow.converged) {
            const VoltageExtremes extremes =
                voltage_extremes(topology.problem.limits, flow.voltage, flow.source_current);
            CaseRecord solved{topology, result_, flow.power, available.mapped(), 0, extremes};
            solved.indices = topology.meter.measure(flow.voltage);
            open.record(number, solved);
        } else {
            DevicePowers asked;
            maker_.draw(scenario, number % prepared_.steps(), asked);
            open.record(number, {topology, result_, asked.power, available.mapped(), 1, {}});
            open.note(number, "the power flow diverges, most at bus " + flow.worst_bus);
        }
        for (const std::string& control : flow.hunting) {
            open.note(number, control + " does not settle, and was stopped");
        }
    }

    const PreparedStudy& prepared_;
    const CaseMaker& maker_;
    Collector& collector_;
    CaseRange range_;
    std::int64_t chunk_size_;
    std::map<std::int64_t, std::vector<double>> available_; ///< By case, from its fill to its delivery.
    std::map<std::int64_t, Filling> filling_;               ///< By first case.
    CaseResult result_;
};

} // namespace

RunResult run_flow(const PreparedStudy& prepared, const RunOptions& options) {
    const CaseMaker maker(prepared);
    const TopologyFlows flow(prepared, *options.backend);
    Collector collector(Job::flow, prepared, options);
    const Division division = divide(prepared, flow, collector);
    std::vector<Complex> first_voltage;
    RunResult result = collector.run(division.task, [&](CaseRange range) {
        FlowTask(prepared, maker, collector, range, division.chunk_size).run(flow, division.task.unit, first_voltage);
    });
    result.first_voltage = std::move(first_voltage);
    return result;
}

} // namespace voltcone
