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

void add_quality(Json& json, const Totals& mean, double unbalance_percent) {
    json["violating_steps"] = count_value(mean.violating_steps);
    json["magnitude_index"] = mean.magnitude_index;
    json["drop_index"] = mean.drop_index;
    json["unbalance_index"] = unbalance_percent;
}

Json baseline_json(const Comparison& baseline, bool has_peak) {
    Json json;
    json["objective"] = baseline.mean.objective;
    json["source_kwh"] = baseline.mean.source_kwh;
    json["losses_kwh"] = baseline.mean.losses_kwh;
    json["load_kwh"] = baseline.mean.load_kwh;
    json["curtailed_kwh"] = baseline.mean.curtailed_kwh;
    if (has_peak) {
        json["peak_pu"] = baseline.mean.peak_pu;
    }
    json["vmin_pu"] = baseline.vmin_pu;
    json["vmax_pu"] = baseline.vmax_pu;
    json["max_violation_pu"] = baseline.max_violation_pu;
    json["tap_changes"] = count_value(baseline.mean.tap_changes);
    json["capacitor_changes"] = count_value(baseline.mean.capacitor_changes);
    add_quality(json, baseline.mean, baseline.unbalance_percent);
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
    json["source_kwh"] = summary.mean.source_kwh;
    json["losses_kwh"] = summary.mean.losses_kwh;
    if (outline.has_load_tables || outline.prices_peak) {
        json["load_kwh"] = summary.mean.load_kwh;
    }
    json["curtailed_kwh"] = summary.mean.curtailed_kwh;
    const bool has_peak = summary.job == Job::solve && outline.prices_peak;
    if (has_peak) {
        json["peak_pu"] = summary.mean.peak_pu;
    }
    json["vmin_pu"] = summary.vmin_pu;
    json["vmax_pu"] = summary.vmax_pu;
    json["max_violation_pu"] = summary.max_violation_pu;
    if (summary.job == Job::solve && summary.worst) {
        json["conflicts"] = conflicts_json(*summary.worst, outline);
    }
    json["tap_changes"] = count_value(summary.mean.tap_changes);
    json["capacitor_changes"] = count_value(summary.mean.capacitor_changes);
    add_quality(json, summary.mean, summary.unbalance_percent);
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
    for (std::size_t tap = 0; tap < summary.compensators.size(); ++tap) {
        if (const feeder::RegulatorSetting& set = summary.compensators[tap]; !std::isnan(set.vreg)) {
            json["compensators"][outline.tap_controls[tap]] = {
                {"set_point", set.vreg}, {"band", set.band}, {"r", set.r}, {"x", set.x}};
        }
    }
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
