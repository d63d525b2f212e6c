#include "solver/run/baseline.hpp"

#include "model/study/limits.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr std::int64_t least_block_cases = 128;
constexpr std::int64_t most_block_cases = 100'000; ///< Unless one scenario is longer.
constexpr std::int64_t least_kept_blocks = 4;
constexpr std::int64_t kept_cases = 16'384;

/// A hundredth of what the limits are checked to. `flow` asks for more, which takes longer.
constexpr double flow_tolerance = 1e-7;

std::int64_t block_size(const TopologyFlows& flow, const PreparedStudy& prepared) {
    const std::int64_t steps = prepared.steps();
    if (!flow.carries_state() && prepared.study.objective.peak_voltage == 0) {
        return least_block_cases;
    }
    const std::int64_t side_by_side = std::clamp<std::int64_t>(most_block_cases / steps, 1, flow.lanes()) * steps;
    return std::max<std::int64_t>(1, least_block_cases / side_by_side) * side_by_side;
}

void count_moves(const Network& network, const Settings& before, const Settings& after, BaselineStep& step) {
    for (std::size_t tap = 0; tap < before.ratios.size(); ++tap) {
        if (const double move = std::abs(after.ratios[tap] - before.ratios[tap]); move > 0) {
            step.tap_changes += std::round(move / network.taps[tap].step);
        }
    }
    for (std::size_t bank = 0; bank < before.closed.size(); ++bank) {
        const auto move = std::ranges::count(after.closed[bank], true) - std::ranges::count(before.closed[bank], true);
        step.capacitor_changes += static_cast<double>(std::abs(move));
    }
}

/// Without the cost of the peak voltage.
double step_objective(const PreparedStudy& prepared, const Study::Objective& weights, double price,
                      const FlowResult& flow, const BaselineStep& figures) {
    const Fleet& fleet = prepared.fleet;
    const double bought =
        fleet.source_cost ? base_kva * fleet.source_cost->value(flow.source.real()) : price * figures.source_kw;
    double hourly = weights.source * bought + weights.losses * figures.losses_kw;
    if (prepared.study.controls.inverters == InverterMode::var_curtail) {
        hourly += weights.curtailment * figures.curtailed_kw;
    }
    for (const Fleet::Generator& generator : fleet.generators) {
        hourly += base_kva * generator.cost.value(-flow.power[generator.device].real());
    }
    for (const VoltageLimit& limit : prepared.problem.limits) {
        hourly += has_cost(limit.cost) ? base_kva * cost_of(limit.cost, limited_voltage(limit, flow.voltage)) : 0;
    }
    return hourly * prepared.study.step_hours() + weights.tap_change * figures.tap_changes +
           weights.capacitor_change * figures.capacitor_changes;
}

/// What a scenario needs between the calls of a flow job.
struct Carried {
    std::vector<double> available;
    Settings settings; ///< Of the step before; empty where no move is to be counted.
};

BaselineStep figures_of(const PreparedStudy& prepared, int scenario, double price, const FlowResult& flow,
                        const Carried& carried) {
    BaselineStep figures{.source_kw = flow.source.real() * base_kva,
                         .losses_kw = flow.losses * base_kva,
                         .curtailed_kw = curtailed_kw(prepared, flow.power, carried.available),
                         .tap_changes = 0,
                         .capacitor_changes = 0,
                         .extremes = voltage_extremes(prepared.problem.limits, flow.voltage, flow.source_current),
                         .indices = prepared.meter.measure(flow.voltage),
                         .load_kw = load_kw(prepared.network(), flow.power, flow.voltage)};
    count_moves(prepared.network(), carried.settings, flow.settings, figures);
    figures.objective = step_objective(prepared, objective_of(prepared.study, scenario), price, flow, figures);
    return figures;
}

/// Shares the cost of a scenario's peak voltages evenly among its steps.
void add_peak_cost(const Study& study, std::int64_t scenario, const PeakMeter& meter, std::span<BaselineStep> steps) {
    const double cost = objective_of(study, scenario).peak_voltage * meter.cost() * study.step_hours();
    const bool has_converged =
        std::ranges::none_of(steps, [](const BaselineStep& step) { return std::isnan(step.source_kw); });
    const double peak = has_converged ? meter.mean() : no_value;
    for (BaselineStep& step : steps) {
        step.objective += cost;
        step.peak = peak;
    }
}

} // namespace

Baseline::Baseline(const PreparedStudy& prepared, const CaseMaker& maker, const kernels::Backend& backend)
    : prepared_(prepared), maker_(maker) {
    try {
        flow_ = std::make_unique<TopologyFlows>(prepared, backend);
        block_size_ = block_size(*flow_, prepared);
    } catch (const InputError& error) {
        obstacle_ = error.what();
    }
}

std::vector<BaselineStep> Baseline::take(CaseRange range) {
    std::vector<BaselineStep> steps(range.count);
    for (std::int64_t next = range.first; flow_ && next < range.end();) {
        const std::int64_t first = next - next % block_size_;
        const CaseRange whole{first, std::min(block_size_, prepared_.case_count() - first)};
        const std::int64_t cases = std::min(range.end(), whole.end()) - next;
        const std::shared_ptr<Block> block = claim(whole, cases);
        std::call_once(block->solved, [&] { block->steps = solve(whole); });
        std::copy_n(block->steps.begin() + (next - first), cases, steps.begin() + (next - range.first));
        next += cases;
    }
    return steps;
}

std::shared_ptr<Baseline::Block> Baseline::claim(CaseRange block, std::int64_t cases) {
    const std::lock_guard lock(mutex_);
    const auto entry = blocks_.try_emplace(block.first, std::make_shared<Block>()).first;
    std::shared_ptr<Block> claimed = entry->second;
    claimed->taken += cases;
    if (claimed->taken == block.count) {
        blocks_.erase(entry);
    }
    // The rest of a block may be another rank's, or done already. One that is dropped too soon is solved again.
    if (std::ssize(blocks_) > std::max(least_kept_blocks, kept_cases / block_size_)) {
        blocks_.erase(blocks_.begin());
    }
    return claimed;
}

std::vector<BaselineStep> Baseline::solve(CaseRange block) const {
    const std::int64_t steps = prepared_.steps();
    std::vector<BaselineStep> results(block.count);
    std::map<std::int64_t, Carried> carried; // By row, up to its delivery.
    const auto row_of = [&](int scenario, int step) {
        return (scenario - prepared_.first_scenario()) * steps + step - block.first;
    };
    std::map<int, PeakMeter> peaks; // By scenario.
    FlowJob job;
    job.tolerance = flow_tolerance;
    job.fill = [&](int scenario, int step, DevicePowers& powers) {
        maker_.draw(scenario, step, powers);
        carried[row_of(scenario, step)].available = maker_.available(powers);
    };
    job.deliver = [&](int scenario, int step, const FlowResult& flow) {
        const std::int64_t row = row_of(scenario, step);
        if (flow.converged) {
            const PreparedStudy& topology = prepared_.topology_of(scenario);
            results[row] = figures_of(topology, scenario, maker_.price(scenario, step), flow, carried[row]);
            if (prepared_.study.objective.peak_voltage > 0) {
                peaks[scenario].add(topology.problem.limits, flow.voltage);
            }
        }
        carried.erase(row);
        if (flow_->carries_state() && step + 1 < steps) {
            carried[row + 1].settings = flow.settings;
        }
    };
    flow_->run(job, block);
    for (const auto& [scenario, meter] : peaks) {
        add_peak_cost(prepared_.study, scenario, meter, std::span(results).subspan(row_of(scenario, 0), steps));
    }
    return results;
}

} // namespace voltcone
