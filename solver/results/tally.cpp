#include "solver/results/tally.hpp"

#include "solver/results/compensator_datasets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace voltcone {
namespace {

constexpr std::array all_totals{
    &Totals::objective,  &Totals::lower_bound,     &Totals::loss_cost,       &Totals::source_kwh,
    &Totals::losses_kwh, &Totals::curtailed_kwh,   &Totals::tap_changes,     &Totals::capacitor_changes,
    &Totals::estimate,   &Totals::violating_steps, &Totals::magnitude_index, &Totals::drop_index,
    &Totals::load_kwh,   &Totals::peak_pu};

/// A total that is the sum of a dataset over the steps.
struct Term {
    double Totals::*total;
    std::span<const double> values;
    double factor;
};

void add_totals(Totals& sum, const Totals& more) {
    for (const auto total : all_totals) {
        sum.*total += more.*total;
    }
}

Totals mean_of(Totals sum, std::int64_t count) {
    for (const auto total : all_totals) {
        sum.*total = count > 0 ? sum.*total / static_cast<double>(count) : no_value;
    }
    return sum;
}

/// Unlike relative_gap, has no value where the bound has none.
double gap_of(const Totals& totals, double above_bound) {
    return std::isnan(above_bound) ? no_value
                                   : relative_gap(totals.objective, totals.objective - above_bound, totals.loss_cost);
}

double median(const std::map<double, std::int64_t>& counts) {
    std::int64_t total = 0;
    for (const auto& [value, count] : counts) {
        total += count;
    }
    const auto at_rank = [&](std::int64_t rank) {
        for (const auto& [value, count] : counts) {
            rank -= count;
            if (rank < 0) {
                return value;
            }
        }
        return 0.0;
    };
    return (at_rank((total - 1) / 2) + at_rank(total / 2)) / 2;
}

std::span<const double> row_of(std::span<const double> values, std::int64_t row, std::int64_t rows) {
    const std::size_t width = values.size() / rows;
    return values.subspan(row * width, width);
}

} // namespace

Tally::Tally(Outline outline) : outline_(std::move(outline)), has_run_(outline_.sweep.size()) {
    summary_.job = outline_.job;
    summary_.steps = outline_.steps;
    summary_.status_counts.resize(status_names(outline_.job).size());
    for (const double weight : outline_.sweep) {
        summary_.sweep.emplace_back().weight = weight;
    }
    if (outline_.has_statistics) {
        monte_carlo_.emplace(outline_);
    }
}

std::vector<ScenarioResult> Tally::add(const Chunk& chunk) {
    const double hours = outline_.step_hours;
    const std::array terms{Term{&Totals::objective, chunk.values("step_objective"), 1},
                           Term{&Totals::lower_bound, chunk.values("step_lower_bound"), 1},
                           Term{&Totals::estimate, chunk.values("step_estimate"), 1},
                           Term{&Totals::loss_cost, chunk.values("step_loss_cost"), 1},
                           Term{&Totals::source_kwh, chunk.values("source_kw"), hours},
                           Term{&Totals::losses_kwh, chunk.values("losses_kw"), hours},
                           Term{&Totals::load_kwh, chunk.values("load_kw"), hours},
                           Term{&Totals::curtailed_kwh, chunk.values("curtailed_kw"), hours},
                           Term{&Totals::magnitude_index, chunk.values("magnitude_index"), hours},
                           Term{&Totals::drop_index, chunk.values("drop_index"), hours}};
    const auto violation = chunk.values("violation_pu");
    const auto status = chunk.values("step_status");
    const auto taps = chunk.values("tap");
    const auto capacitors = chunk.values("capacitor");
    const auto tap_changes = chunk.values("tap_changes");
    const auto capacitor_changes = chunk.values("capacitor_changes");
    const auto peak = chunk.values("horizon_peak_pu");
    const auto baseline_peak = chunk.values("baseline_horizon_peak_pu");
    const auto [first, rows] = chunk.range();
    add_extremes(chunk);
    add_notes(chunk);
    if (monte_carlo_) {
        monte_carlo_->add(chunk);
    }
    if (!std::exchange(has_begun_, true)) {
        summary_.compensators = first_compensators(chunk);
    }

    std::vector<ScenarioResult> finished;
    for (std::int64_t row = 0; row < rows; ++row) {
        const std::int64_t step = (first + row) % summary_.steps;
        for (const Term& term : terms) {
            open_.totals.*term.total += term.values.empty() ? no_value : term.values[row] * term.factor;
        }
        if (tap_changes.empty()) {
            add_moves(row_of(taps, row, rows), row_of(capacitors, row, rows), step == 0);
        } else { // A schedule knows what is ganged, and where it starts.
            open_.totals.tap_changes += tap_changes[row];
            open_.totals.capacitor_changes += capacitor_changes[row];
        }
        open_.totals.violating_steps += violation[row] > voltage_tolerance ? 1 : 0;
        if (summary_.job == Job::solve) {
            add_baseline(chunk, row);
        }
        open_.status = std::max(open_.status, static_cast<int>(status[row]));
        open_is_infeasible_ |= summary_.job == Job::solve && status[row] == static_cast<int>(Status::infeasible);
        if (step + 1 == summary_.steps) {
            open_.totals.peak_pu = peak.empty() ? no_value : peak[row];
            open_.baseline.peak_pu = peak.empty() ? no_value : baseline_peak[row];
            finished.push_back(finish_scenario(outline_.scenario_of(first + row)));
        }
    }
    return finished;
}

void Tally::add_extremes(const Chunk& chunk) {
    for (const double unbalance : chunk.values("unbalance_index")) {
        summary_.unbalance_percent = std::fmax(summary_.unbalance_percent, unbalance);
    }
    for (const double v : chunk.values("vmin_pu")) {
        summary_.vmin_pu = std::fmin(summary_.vmin_pu, v);
    }
    for (const double v : chunk.values("vmax_pu")) {
        summary_.vmax_pu = std::fmax(summary_.vmax_pu, v);
    }
    for (const double iterations : chunk.values("iterations")) {
        ++iteration_counts_[iterations];
    }
    const auto violation = chunk.values("violation_pu");
    const auto limit = chunk.values("worst_limit");
    for (std::int64_t row = 0; row < chunk.range().count; ++row) {
        if (limit[row] != none && !(violation[row] <= summary_.max_violation_pu)) {
            const std::int64_t number = chunk.range().first + row;
            summary_.worst = {outline_.scenario_of(number), number % summary_.steps, static_cast<int>(limit[row])};
            const auto values = row_of(chunk.values("operating_value"), row, chunk.range().count);
            if (const auto from_end = outline_.limits.size() - summary_.worst->limit; from_end <= values.size()) {
                summary_.worst->value = values[values.size() - from_end];
            }
            const auto sides = row_of(chunk.values("conflict"), row, chunk.range().count);
            for (int k = 0; k < std::ssize(sides); ++k) {
                if (sides[k] != 0) {
                    summary_.worst->conflicts.emplace_back(k, sides[k] > 0);
                }
            }
        }
        summary_.max_violation_pu = std::fmax(summary_.max_violation_pu, violation[row]);
    }
}

void Tally::add_baseline(const Chunk& chunk, std::int64_t row) {
    const auto value = [&](std::string_view dataset) { return chunk.values(dataset)[row]; };
    const double hours = outline_.step_hours;
    const double violation = value("baseline_violation_pu");
    Totals& totals = open_.baseline;
    totals.objective += value("baseline_objective");
    totals.source_kwh += value("baseline_source_kw") * hours;
    totals.losses_kwh += value("baseline_losses_kw") * hours;
    totals.load_kwh += value("baseline_load_kw") * hours;
    totals.curtailed_kwh += value("baseline_curtailed_kw") * hours;
    totals.tap_changes += value("baseline_tap_changes");
    totals.capacitor_changes += value("baseline_capacitor_changes");
    totals.violating_steps += violation > voltage_tolerance ? 1 : 0;
    totals.magnitude_index += value("baseline_magnitude_index") * hours;
    totals.drop_index += value("baseline_drop_index") * hours;

    Comparison& all = summary_.baseline;
    all.vmin_pu = std::fmin(all.vmin_pu, value("baseline_vmin_pu"));
    all.vmax_pu = std::fmax(all.vmax_pu, value("baseline_vmax_pu"));
    all.max_violation_pu = std::fmax(all.max_violation_pu, violation);
    all.unbalance_percent = std::fmax(all.unbalance_percent, value("baseline_unbalance_index"));
}

void Tally::add_moves(std::span<const double> taps, std::span<const double> capacitors, bool is_first_step) {
    for (std::size_t tap = 0; tap < taps.size() && !is_first_step; ++tap) {
        if (taps[tap] != last_taps_[tap]) {
            const double step = outline_.tap_steps[tap];
            open_.totals.tap_changes += std::round(std::abs(taps[tap] - last_taps_[tap]) / step);
        }
    }
    for (std::size_t bank = 0; bank < capacitors.size() && !is_first_step; ++bank) {
        open_.totals.capacitor_changes += std::abs(capacitors[bank] - last_capacitors_[bank]);
    }
    last_taps_.assign(taps.begin(), taps.end());
    last_capacitors_.assign(capacitors.begin(), capacitors.end());
}

void Tally::add_notes(const Chunk& chunk) {
    summary_.note_count += std::ssize(chunk.notes());
    for (const auto& [number, note] : chunk.notes()) {
        if (summary_.notes.size() < max_notes) {
            summary_.notes.push_back(outline_.is_one_case
                                         ? note
                                         : fmt::format("scenario {}, step {}: {}", outline_.scenario_of(number),
                                                       number % outline_.steps, note));
        }
    }
}

ScenarioResult Tally::finish_scenario(std::int64_t number) {
    ScenarioResult scenario = std::exchange(open_, {});
    const double above_bound = scenario.totals.objective - scenario.totals.lower_bound;
    scenario.gap = gap_of(scenario.totals, above_bound);
    if (std::exchange(open_is_infeasible_, false)) {
        // One step without a feasible dispatch is proof enough, whatever the others leave undecided.
        scenario.status = static_cast<int>(Status::infeasible);
    } else if (summary_.job == Job::solve && scenario.status <= static_cast<int>(Status::feasible)) {
        scenario.status = static_cast<int>(scenario.gap <= outline_.gap ? Status::optimal : Status::feasible);
    }

    scenario.draw = number / outline_.scenarios_per_draw;
    add_to_sweep(number, scenario);
    ++summary_.scenarios;
    ++summary_.status_counts[scenario.status];
    summary_.status = std::max(summary_.status, scenario.status);
    if (!std::isnan(scenario.totals.source_kwh)) {
        ++summary_.scenarios_in_mean;
        // A dispatch outside its limits may cost less than the bound, which must not hide other scenarios' gaps.
        sum_above_bound_ += above_bound < 0 ? 0 : above_bound;
        add_totals(sum_, scenario.totals);
        if (summary_.job == Job::solve && !std::isnan(scenario.baseline.source_kwh)) {
            ++summary_.baseline.scenarios;
            add_totals(baseline_sum_, scenario.baseline);
            add_totals(compared_sum_, scenario.totals);
        }
    }
    return scenario;
}

void Tally::add_to_sweep(std::int64_t number, ScenarioResult& scenario) {
    if (summary_.sweep.empty()) {
        return;
    }
    const std::int64_t weight = number % std::ssize(summary_.sweep); // It changes fastest.
    has_run_[weight] = true;
    SweepPoint& point = summary_.sweep[weight];
    scenario.weight = point.weight;
    point.status = std::max(point.status, scenario.status);
    if (std::isnan(scenario.totals.source_kwh)) {
        return;
    }
    ++point.scenarios;
    add_totals(point.mean, scenario.totals);
    if (!std::isnan(scenario.baseline.source_kwh)) {
        ++point.compared;
        add_totals(point.baseline, scenario.baseline);
        add_totals(point.optimised, scenario.totals);
    }
}

Summary Tally::summary() const {
    Summary summary = summary_;
    const double count = summary.scenarios_in_mean > 0 ? static_cast<double>(summary.scenarios_in_mean) : no_value;
    summary.mean = mean_of(sum_, summary.scenarios_in_mean);
    summary.baseline.mean = mean_of(baseline_sum_, summary.baseline.scenarios);
    summary.baseline.optimised = mean_of(compared_sum_, summary.baseline.scenarios);
    for (SweepPoint& point : summary.sweep) {
        point.mean = mean_of(point.mean, point.scenarios);
        point.baseline = mean_of(point.baseline, point.compared);
        point.optimised = mean_of(point.optimised, point.compared);
    }
    for (auto weight = std::ssize(has_run_); weight-- > 0;) {
        if (!has_run_[weight]) {
            summary.sweep.erase(summary.sweep.begin() + weight);
        }
    }
    summary.gap = gap_of(summary.mean, sum_above_bound_ / count);
    summary.iterations_median = median(iteration_counts_);
    if (monte_carlo_) {
        summary.monte_carlo = monte_carlo_->result();
    }
    return summary;
}

} // namespace voltcone
