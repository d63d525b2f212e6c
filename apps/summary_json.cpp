#include "apps/summary.hpp"

#include <nlohmann/json.hpp>

#include <cmath>

namespace voltcone::cli {
namespace {

using Json = nlohmann::ordered_json;

/// A mean or median of counts is written without a fraction where it has none.
Json count_value(double value) {
    return std::isfinite(value) && value == std::floor(value) ? Json(static_cast<std::int64_t>(value)) : Json(value);
}

} // namespace

std::string summary_json(const Summary& summary, const RunFacts& facts) {
    const auto names = status_names(summary.job);
    Json json; // It writes NaN as null.
    json["status"] = names[summary.status];
    if (summary.job == Job::solve) {
        json["objective"] = summary.mean.objective;
        json["lower_bound"] = summary.mean.lower_bound;
        json["gap"] = summary.gap;
    }
    json["source_kwh"] = summary.mean.source_kwh;
    json["losses_kwh"] = summary.mean.losses_kwh;
    json["curtailed_kwh"] = summary.mean.curtailed_kwh;
    json["vmin_pu"] = summary.vmin_pu;
    json["vmax_pu"] = summary.vmax_pu;
    json["max_violation_pu"] = summary.max_violation_pu;
    json["tap_changes"] = count_value(summary.mean.tap_changes);
    json["capacitor_changes"] = count_value(summary.mean.capacitor_changes);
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
    return json.dump();
}

} // namespace voltcone::cli
