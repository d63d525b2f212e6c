#include "apps/summary/summary.hpp"

#include <nlohmann/json.hpp>

#include <cmath>

namespace voltcone::cli {
namespace {

using Json = nlohmann::ordered_json;

/// A mean or median of counts is written without a fraction where it has none.
Json count_value(double value) {
    return std::isfinite(value) && value == std::floor(value) ? Json(static_cast<std::int64_t>(value)) : Json(value);
}

Json conflicts_json(const WorstViolation& worst, const Outline& outline) {
    Json list = Json::array();
    for (const auto& [index, is_upper] : worst.conflicts) {
        list.push_back({{"scenario", worst.scenario},
                        {"step", worst.step},
                        {"node", outline.limits[index]},
                        {"limit", outline.limit_keys[index]},
                        {"end", is_upper ? "high" : "low"}});
    }
    return list;
}

// `figures` is a Summary or a Comparison.

template <class Figures>
void add_energies_and_voltages(Json& json, const Figures& figures, bool has_load, bool has_peak) {
    json["source_kwh"] = figures.mean.source_kwh;
    json["losses_kwh"] = figures.mean.losses_kwh;
    if (has_load) {
        json["load_kwh"] = figures.mean.load_kwh;
    }
    json["curtailed_kwh"] = figures.mean.curtailed_kwh;
    if (has_peak) {
        json["peak_pu"] = figures.mean.peak_pu;
    }
    json["vmin_pu"] = figures.vmin_pu;
    json["vmax_pu"] = figures.vmax_pu;
    json["max_violation_pu"] = figures.max_violation_pu;
}

template <class Figures>
void add_moves_and_indices(Json& json, const Figures& figures) {
    json["tap_changes"] = count_value(figures.mean.tap_changes);
    json["capacitor_changes"] = count_value(figures.mean.capacitor_changes);
    json["violating_steps"] = count_value(figures.mean.violating_steps);
    json["magnitude_index"] = figures.mean.magnitude_index;
    json["drop_index"] = figures.mean.drop_index;
    json["unbalance_index"] = figures.unbalance_percent;
}

Json baseline_json(const Comparison& baseline, bool has_peak) {
    Json json;
    json["objective"] = baseline.mean.objective;
    add_energies_and_voltages(json, baseline, true, has_peak);
    add_moves_and_indices(json, baseline);
    json["scenarios"] = baseline.scenarios;
    return json;
}

Json sweep_json(const SweepPoint& point) {
    Json json;
    json["weight"] = point.weight;
    json["status"] = status_names(Job::solve)[point.status];
    json["objective"] = point.mean.objective;
    json["lower_bound"] = point.mean.lower_bound;
    json["peak_pu"] = point.mean.peak_pu;
    json["losses_kwh"] = point.mean.losses_kwh;
    json["load_kwh"] = point.mean.load_kwh;
    json["source_kwh"] = point.mean.source_kwh;
    json["losses_reduction_percent"] = point.reduction(&Totals::losses_kwh);
    json["load_reduction_percent"] = point.reduction(&Totals::load_kwh);
    json["source_reduction_percent"] = point.reduction(&Totals::source_kwh);
    return json;
}

Json spreads_json(const MonteCarlo& statistics) {
    Json json;
    json["probabilities"] = quantile_levels;
    for (const Spread& spread : statistics.spreads) {
        json[spread.name] = {{"mean", spread.mean}, {"quantiles", spread.quantiles}};
    }
    return json;
}

Json ranking_json(std::span<const RankedScenario> worst, const char* figure) {
    Json list = Json::array();
    for (const auto& [scenario, value] : worst) {
        list.push_back({{"scenario", scenario}, {figure, value}});
    }
    return list;
}

Json monte_carlo_json(const MonteCarlo& statistics, const Outline& outline) {
    Json json = spreads_json(statistics);
    Json limits = Json::array();
    for (const auto& [index, is_upper, cases] : busiest_limits(statistics, max_ranked)) {
        limits.push_back({{"node", outline.limits[index]},
                          {"limit", outline.limit_keys[index]},
                          {"end", is_upper ? "high" : "low"},
                          {"cases", cases}});
    }
    json["nodes_at_limit"] = limits;
    Json steps = Json::array();
    for (const std::size_t step : busiest_steps(statistics, max_ranked)) {
        steps.push_back({{"step", step}, {"scenarios", statistics.step_at_limit[step]}});
    }
    json["steps_at_limit"] = steps;
    json["costliest"] = ranking_json(statistics.costliest, statistics.spreads.front().name);
    json["most_violated"] = ranking_json(statistics.most_violated, "max_violation_pu");
    return json;
}

Json chance_json(const Chance& chance) {
    return {
        {"violations", chance.events}, {"chance", chance.estimate()}, {"low", chance.low()}, {"high", chance.high()}};
}

Json validation_json(const MonteCarlo& statistics, const Outline& outline) {
    Json json = chance_json(statistics.violation);
    json["trials"] = statistics.violation.trials;
    json["confidence"] = confidence;
    for (const Chance& chance : statistics.step_violation) {
        json["by_step"].push_back(chance_json(chance));
    }
    json["below_stored_pu"] = statistics.departure.below;
    json["above_stored_pu"] = statistics.departure.above;
    json["envelope"] = {
        {"node", outline.nodes}, {"vmin_pu", statistics.voltage.low}, {"vmax_pu", statistics.voltage.high}};
    return json;
}

void add_compensators(Json& json, const Summary& summary, const Outline& outline) {
    for (std::size_t tap = 0; tap < summary.compensators.size(); ++tap) {
        if (const feeder::RegulatorSetting& set = summary.compensators[tap]; !std::isnan(set.vreg)) {
            json["compensators"][outline.tap_controls[tap]] = {
                {"set_point", set.vreg}, {"band", set.band}, {"r", set.r}, {"x", set.x}};
        }
    }
}

} // namespace

std::string summary_json(const Summary& summary, const Outline& outline, const RunFacts& facts) {
    const auto names = status_names(summary.job);
    Json json; // It writes NaN as null.
    json["status"] = names[summary.status];
    if (summary.job == Job::solve) {
        json["objective"] = summary.mean.objective;
        json["lower_bound"] = summary.mean.lower_bound;
        json["gap"] = summary.gap;
        if (outline.is_discrete) {
            json["estimate"] = summary.mean.estimate;
        }
    }
    const bool has_peak = summary.job == Job::solve && outline.prices_peak;
    add_energies_and_voltages(json, summary, outline.has_load_tables || outline.prices_peak, has_peak);
    if (summary.job == Job::solve && summary.worst) {
        json["conflicts"] = conflicts_json(*summary.worst, outline);
    }
    add_moves_and_indices(json, summary);
    if (summary.job == Job::solve) {
        json["baseline"] = baseline_json(summary.baseline, has_peak);
    }
    for (const SweepPoint& point : summary.sweep) {
        json["sweep"].push_back(sweep_json(point));
    }
    if (summary.monte_carlo) {
        json["monte_carlo"] = monte_carlo_json(*summary.monte_carlo, outline);
        if (summary.job == Job::replay) {
            json["validation"] = validation_json(*summary.monte_carlo, outline);
        }
    }
    add_compensators(json, summary, outline);
    json["scenarios"] = summary.scenarios;
    json["steps"] = summary.steps;
    for (std::size_t status = 0; status < names.size(); ++status) {
        if (summary.status_counts[status] > 0) {
            json["status_counts"][std::string(names[status])] = summary.status_counts[status];
        }
    }
    if (summary.job == Job::solve) {
        json["iterations_median"] = count_value(summary.iterations_median);
    }
    json["seconds"] = facts.seconds;
    json["backend"] = facts.backend;
    return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

} // namespace voltcone::cli
