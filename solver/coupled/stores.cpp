#include "solver/coupled/stores.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::coupled {
namespace {

double greatest_power(const Store& store, std::span<const Case> cases) {
    double size = 1e-9;
    for (const Case& data : cases) {
        const Capability& set = data.capability[store.inverter];
        size = std::max({size, -set.min_real, set.max_real});
    }
    return size;
}

std::pair<double, double> energy_range(const Store& store, bool is_last) {
    return is_last ? std::pair(std::max(store.low, store.final_low), std::min(store.high, store.final_high))
                   : std::pair(store.low, store.high);
}

} // namespace

std::vector<double> steady_outputs(const Store& store, std::span<const Case> cases) {
    const auto [low, high] = energy_range(store, true);
    const double wanted = std::min(std::max(store.initial, low), high) - store.initial;
    std::vector<std::pair<double, double>> ranges; // From rest to full power.
    double at_rest = 0;
    double at_full = 0;
    for (const Case& data : cases) {
        const Capability& set = data.capability[store.inverter];
        ranges.emplace_back(std::clamp(-store.idle, set.min_real, set.max_real),
                            wanted > 0 ? set.min_real : set.max_real);
        at_rest += store.gain(ranges.back().first);
        at_full += store.gain(ranges.back().second);
    }
    const double share = at_full != at_rest ? std::clamp((wanted - at_rest) / (at_full - at_rest), 0.0, 1.0) : 0;
    std::vector<double> outputs(ranges.size());
    std::ranges::transform(ranges, outputs.begin(),
                           [&](auto range) { return std::lerp(range.first, range.second, share); });
    return outputs;
}

double store_violation(const Store& store, std::span<const Case> cases, std::span<const OperatingPoint> steps) {
    double energy = store.initial;
    double worst = 0;
    for (std::size_t step = 0; step < steps.size(); ++step) {
        energy += store.gain(steps[step].dispatch[store.inverter].real());
        const auto [low, high] = energy_range(store, step + 1 == steps.size());
        worst = std::max({worst, low - energy, energy - high});
    }
    return worst / greatest_power(store, cases);
}

ConvexCost energy_cost(const Store& store, const Capability& set, double price) {
    const double turn = -store.idle;
    const double rise = price * (1 / store.discharge_efficiency - store.charge_efficiency);
    if (rise > 0 && set.min_real < turn && turn < set.max_real) {
        const double slope = price * store.charge_efficiency;
        return {-slope * turn, slope, 0, {{turn, rise}}};
    }
    const double at_least = -price * store.gain(set.min_real);
    const double width = set.max_real - set.min_real;
    const double slope = width > 0 ? (-price * store.gain(set.max_real) - at_least) / width : 0;
    return {at_least - slope * set.min_real, slope};
}

double least_energy_term(const Store& store, std::span<const double> prices) {
    double sum = -prices.front() * store.initial;
    for (std::size_t step = 0; step < prices.size(); ++step) {
        const bool is_last = step + 1 == prices.size();
        const auto [low, high] = energy_range(store, is_last);
        const double weight = prices[step] - (is_last ? 0 : prices[step + 1]);
        sum += weight * (weight > 0 ? low : high);
    }
    return sum;
}

StoreRows::StoreRows(const Store& store, std::span<const Case> cases)
    : store_(store), step_count_(cases.size()), size_(greatest_power(store, cases)),
      only_fills_(store.initial >= store.low && std::ranges::all_of(cases, [&](const Case& data) {
                      return data.capability[store.inverter].max_real + store.idle <= 0;
                  })) {}

void StoreRows::add_step(BandedProgram& program, const Output& output, Direction direction) {
    using Kind = BandedProgram::Row::Kind;
    const bool is_last = steps_.size() + 1 == step_count_;
    auto [low, high] = energy_range(store_, is_last);
    if (only_fills_ && !is_last) { // The last step's limits imply these, which would leave no interior.
        std::tie(low, high) = std::pair(-infinity, infinity);
    }
    Step step{output, program.add_variable(0, (low - store_.initial) / size_, (high - store_.initial) / size_)};
    // sign * (the step's gain - the line through (at, value) of the given slope) <= 0.
    const auto add_line = [&](double sign, double at, double value, double slope, Kind kind) {
        BandedProgram::Row row{{{step.energy, sign}}, sign * (value + slope * (output.here - at)) / size_, kind};
        if (!steps_.empty()) {
            row.terms.push_back({steps_.back().energy, -sign});
        }
        if (output.variable != none) {
            row.terms.push_back({output.variable, -sign * slope * output.scale / size_});
        }
        step.rows.emplace_back(program.add_row(std::move(row)), sign);
    };
    const double turn = -store_.idle;
    const double charging = -store_.charge_efficiency;
    const double discharging = -1 / store_.discharge_efficiency;
    const double margin = 1e-9 * size_;
    if (output.low >= turn - margin || output.high <= turn + margin || charging == discharging) {
        add_line(1, turn, 0, output.low + output.high > 2 * turn ? discharging : charging, Kind::equal);
    } else if (direction != Direction::either) {
        const double sign = direction == Direction::charging ? 1 : -1;
        add_line(1, turn, 0, sign > 0 ? charging : discharging, Kind::equal);
        program.add_row({{{output.variable, sign}}, sign * (turn - output.here) / output.scale});
    } else {
        add_line(1, turn, 0, charging, Kind::at_most);
        add_line(1, turn, 0, discharging, Kind::at_most);
        const double chord = (store_.gain(output.high) - store_.gain(output.low)) / (output.high - output.low);
        add_line(-1, output.low, store_.gain(output.low), chord, Kind::at_most);
    }
    steps_.push_back(std::move(step));
}

std::vector<double> StoreRows::prices(const BandedSolution& solution) const {
    std::vector<double> result(steps_.size());
    for (std::size_t step = 0; step < steps_.size(); ++step) {
        for (const auto& [row, weight] : steps_[step].rows) {
            result[step] += solution.multipliers[row] * weight / size_;
        }
    }
    return result;
}

double StoreRows::output(const BandedSolution& solution, int step) const {
    const Output& at = steps_[step].output;
    return at.here + (at.variable == none ? 0 : at.scale * solution.x[at.variable]);
}

double StoreRows::gain(const BandedSolution& solution, int step) const {
    return size_ * (solution.x[steps_[step].energy] - (step == 0 ? 0 : solution.x[steps_[step - 1].energy]));
}

double StoreRows::waste(const BandedSolution& solution, int step) const {
    return steps_[step].rows.size() == 1 ? 0 : (store_.gain(output(solution, step)) - gain(solution, step)) / size_;
}

Direction StoreRows::net_direction(const BandedSolution& solution, int step) const {
    return output(solution, step) + store_.idle > 0 ? Direction::discharging : Direction::charging;
}

double StoreRows::charging_share(const BandedSolution& solution, int step) const {
    const Output& at = steps_[step].output;
    return (at.high - output(solution, step)) / (at.high - at.low);
}

} // namespace voltcone::coupled
