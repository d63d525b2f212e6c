#include "apps/summary/comparison_text.hpp"
#include "apps/summary/compensator_text.hpp"
#include "apps/summary/monte_carlo_text.hpp"
#include "apps/summary/scenario_text.hpp"
#include "apps/summary/schedule_text.hpp"
#include "apps/summary/summary.hpp"
#include "apps/summary/text_table.hpp"
#include "model/study/limits.hpp"
#include "model/study/operating_limits.hpp"

#include <array>
#include <cmath>

namespace voltcone::cli {
namespace {

std::string status_text(const Summary& summary) {
    constexpr std::array meanings{"within every limit, and proved to be within the gap of the best dispatch",
                                  "within every limit, but not proved to be within solver.gap of the best dispatch",
                                  "proved: no dispatch holds every limit; the least-violating one is given",
                                  "no dispatch within the limits was found, and no proof that there is none"};
    const auto names = status_names(summary.job);
    if (summary.scenarios == 1) {
        return summary.job == Job::solve ? fmt::format("{} ({})", names[summary.status], meanings.at(summary.status))
                                         : std::string(names[summary.status]);
    }
    std::vector<std::string> counts;
    for (std::size_t status = 0; status < names.size(); ++status) {
        if (summary.status_counts[status] > 0) {
            counts.push_back(fmt::format("{} {}", summary.status_counts[status], names[status]));
        }
    }
    return fmt::format("{} (scenarios: {})", names[summary.status], listed(counts));
}

std::string violation_text(const Summary& summary, const PreparedStudy& prepared) {
    if (!summary.worst) {
        return "none";
    }
    const VoltageLimit& limit = prepared.problem.limits[summary.worst->limit];
    const std::string name = limit_name(prepared.network(), limit);
    const std::string what =
        limit.form ? fmt::format("{} at {}, {} its limit of {} ({})", operating_text(limit, summary.worst->value), name,
                                 is_floor(limit) ? "below" : "above", operating_text(limit, limit.form->rating),
                                 limit_key(limit.kind))
                   : fmt::format("{:.5f} pu past {} at {}", summary.max_violation_pu, limit_key(limit.kind), name);
    return fmt::format("{}{}{}", what,
                       prepared.total_scenarios() > 1 ? fmt::format(", scenario {}", summary.worst->scenario) : "",
                       summary.steps > 1 ? fmt::format(", step {}", summary.worst->step) : "");
}

std::string conflict_text(const WorstViolation& worst, const PreparedStudy& prepared) {
    std::vector<std::string> items;
    for (const auto& [index, is_upper] : worst.conflicts) {
        const VoltageLimit& limit = prepared.problem.limits[index];
        const std::string end = limit.form ? operating_text(limit, limit.form->rating)
                                           : fmt::format("{}", is_upper ? limit.high : limit.low);
        items.push_back(
            fmt::format("{} {} {}", limit_name(prepared.network(), limit), is_upper ? "above" : "below", end));
    }
    return listed(items);
}

std::string totals_text(const Summary& summary, bool has_inverters, bool is_discrete) {
    const Totals& mean = summary.mean;
    std::string text;
    if (summary.scenarios > 1) {
        text += summary.scenarios_in_mean == summary.scenarios
                    ? "Means per scenario\n"
                    : fmt::format("Means over the {} in which every power flow converged\n",
                                  counted(summary.scenarios_in_mean, "scenario"));
    }
    if (summary.job == Job::solve) {
        text += table_row("Objective", fmt::format("{:12.3f}", mean.objective));
        text += table_row("Lower bound", std::isnan(mean.lower_bound)
                                             ? fmt::format("{:>12}", "none")
                                             : fmt::format("{:12.3f} (gap {:.1e})", mean.lower_bound, summary.gap));
        if (!std::isnan(mean.estimate)) {
            text += table_row("Estimate", fmt::format("{:12.3f} (the Benders master's; not a bound)", mean.estimate));
        }
    }
    text += table_row("Source", fmt::format("{:12.3f} kWh", mean.source_kwh));
    text += table_row("Losses", fmt::format("{:12.3f} kWh", mean.losses_kwh));
    text += table_row("Load", fmt::format("{:12.3f} kWh", mean.load_kwh));
    if (has_inverters) {
        text += table_row("Curtailed", fmt::format("{:12.3f} kWh", mean.curtailed_kwh));
    }
    if (mean.tap_changes + mean.capacitor_changes > 0 || is_discrete) {
        text += table_row("Tap moves", fmt::format("{:12.6g}", mean.tap_changes));
        text += table_row("Capacitor moves", fmt::format("{:12.6g}", mean.capacitor_changes));
    }
    return text;
}

std::string voltage_rows(const Summary& summary, const PreparedStudy& prepared) {
    std::string text;
    if (!std::isnan(summary.vmin_pu)) {
        const Range& limit = prepared.study.limits.voltage;
        text += table_row("Voltage", fmt::format("{:.4f} to {:.4f} pu (limits {} to {})", summary.vmin_pu,
                                                 summary.vmax_pu, limit.low, limit.high));
    }
    if (!std::isnan(summary.max_violation_pu)) {
        text += table_row("Worst violation", violation_text(summary, prepared));
    }
    if (summary.worst && !summary.worst->conflicts.empty()) {
        text += table_row("In conflict", conflict_text(*summary.worst, prepared));
    }
    const bool is_compared = summary.baseline.scenarios > 0; // Its table has the indices.
    if (summary.scenarios_in_mean > 0 && !is_compared) {
        text += table_row("Indices",
                          fmt::format("magnitude {:.4f}, drop {:.4f}, unbalance {:.3f}%", summary.mean.magnitude_index,
                                      summary.mean.drop_index, summary.unbalance_percent));
    }
    return text;
}

std::string shard_row(const PreparedStudy& prepared, const std::optional<Shard>& shard) {
    if (!shard) {
        return "";
    }
    const std::int64_t first = prepared.first_scenario() + shard->start(prepared.scenario_count());
    return table_row("Shard",
                     fmt::format("{}: scenarios {} to {} of {}", shard->name(), first,
                                 first + shard->size(prepared.scenario_count()) - 1, prepared.total_scenarios()));
}

} // namespace

std::string merged_text(const Summary& summary, const Outline& outline, std::int64_t shards, const RunFacts& facts) {
    std::string text = table_row("Cases", fmt::format("{} x {}, from {}", counted(summary.scenarios, "scenario"),
                                                      counted(summary.steps, "step"), counted(shards, "shard")));
    text += table_row("Status", status_text(summary)) + "\n";
    if (summary.scenarios_in_mean > 0) {
        text += totals_text(summary, summary.mean.curtailed_kwh > 0, outline.is_discrete) + "\n";
    }
    if (!std::isnan(summary.vmin_pu)) {
        text += table_row("Voltage", fmt::format("{:.4f} to {:.4f} pu", summary.vmin_pu, summary.vmax_pu));
    }
    if (const auto& worst = summary.worst) {
        text += table_row("Worst violation", fmt::format("{:.5f} pu past {} at {}, scenario {}, step {}",
                                                         summary.max_violation_pu, outline.limit_keys[worst->limit],
                                                         outline.limits[worst->limit], worst->scenario, worst->step));
    }
    if (summary.job == Job::solve) {
        text += "\n" + comparison_text(summary) + "\n";
    }
    if (!summary.sweep.empty()) {
        text += sweep_text(summary) + "\n";
    }
    return text + table_row("Results", facts.output);
}

std::string summary_text(const Summary& summary, const PreparedStudy& prepared, const RunFacts& facts) {
    std::string text = table_row("Feeder", fmt::format("{}: {}, {}", prepared.feeder.name,
                                                       counted(std::ssize(prepared.network().nodes), "node"),
                                                       counted(std::ssize(prepared.inverters), "inverter")));
    text += table_row("Cases", fmt::format("{} x {} of {} min", counted(summary.scenarios, "scenario"),
                                           counted(summary.steps, "step"), prepared.study.horizon.minutes));
    text += schedule_text(prepared, facts);
    text += only_row(prepared);
    text += shard_row(prepared, facts.shard);
    text += table_row("Status", status_text(summary)) + "\n";
    if (summary.scenarios_in_mean > 0) {
        text += totals_text(summary, !prepared.inverters.empty(), prepared.study.is_discrete()) + "\n";
    }
    text += voltage_rows(summary, prepared);
    if (summary.job == Job::solve) {
        text += "\n" + comparison_text(summary) + "\n";
    }
    text += compensator_text(summary, prepared);
    if (!summary.sweep.empty()) {
        text += sweep_text(summary) + "\n";
    }
    if (summary.monte_carlo) {
        text += (text.ends_with("\n\n") ? "" : "\n") + monte_carlo_text(summary, *summary.monte_carlo, prepared);
    }
    const auto cases = static_cast<double>(facts.computed_cases);
    text += table_row("Time", fmt::format("{} on {}{}{}", duration_text(facts.seconds), facts.backend,
                                          facts.ranks > 1 ? fmt::format(", {} ranks", facts.ranks) : "",
                                          cases >= 100 ? fmt::format(", {:.0f} cases/s", cases / facts.seconds) : ""));
    return facts.output.empty() ? text : text + table_row("Results", facts.output);
}

} // namespace voltcone::cli
