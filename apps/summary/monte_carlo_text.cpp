#include "apps/summary/monte_carlo_text.hpp"

#include "apps/summary/text_table.hpp"
#include "model/study/limits.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

namespace voltcone::cli {
namespace {

constexpr std::size_t max_listed = 4;
constexpr std::array<std::size_t, 5> shown_levels{0, 2, 4, 6, 8}; ///< Indices in quantile_levels.

std::string percent(double share) {
    return fmt::format("{:.3g}%", 100 * share);
}

std::string share_text(std::int64_t part, std::int64_t whole) {
    return percent(static_cast<double>(part) / static_cast<double>(whole));
}

std::string spread_table(const MonteCarlo& statistics, const PreparedStudy& prepared) {
    const std::map<std::string_view, std::string_view> labels{
        {"objective", "Objective"},           {"source_kwh", "Source, kWh"}, {"losses_kwh", "Losses, kWh"},
        {"curtailed_kwh", "Curtailed, kWh"},  {"vmin_pu", "Lowest, pu"},     {"vmax_pu", "Highest, pu"},
        {"max_violation_pu", "Violation, pu"}};
    std::string text = table_row("Per scenario", fmt::format("{:>12}{:>12}{:>12}{:>12}{:>12}{:>12}", "mean", "least",
                                                             "5%", "median", "95%", "greatest"));
    for (const Spread& spread : statistics.spreads) {
        if (spread.name == std::string_view("curtailed_kwh") && prepared.inverters.empty()) {
            continue;
        }
        const int digits = spread.units == std::string_view("pu") ? 5 : 3;
        std::string row = fmt::format(" {:11.{}f}", spread.mean, digits);
        for (const std::size_t level : shown_levels) {
            row += fmt::format(" {:11.{}f}", spread.quantiles.at(level), digits);
        }
        text += table_row(labels.at(spread.name), row);
    }
    return text + "\n";
}

std::string limits_text(const Summary& summary, const MonteCarlo& statistics, const PreparedStudy& prepared) {
    std::vector<std::string> limits;
    for (const auto& [index, is_upper, cases] : busiest_limits(statistics, max_listed)) {
        const VoltageLimit& limit = prepared.problem.limits[index];
        const std::string end = limit.form ? limit_key(limit.kind) : is_upper ? "high" : "low";
        limits.push_back(fmt::format("{} {} ({})", limit_name(prepared.network(), limit), end,
                                     share_text(cases, summary.scenarios * summary.steps)));
    }
    std::string text = table_row("At a limit", listed(limits) + (limits.empty() ? "" : " of the cases"));
    std::vector<std::string> steps;
    for (const std::size_t step : busiest_steps(statistics, max_listed)) {
        steps.push_back(
            fmt::format("step {} ({})", step, share_text(statistics.step_at_limit[step], summary.scenarios)));
    }
    return steps.empty() || summary.steps == 1 ? text : text + table_row("", listed(steps) + " of the scenarios");
}

std::string ranking_row(std::string_view label, std::span<const RankedScenario> worst, int digits,
                        std::string_view units) {
    std::vector<std::string> items;
    for (const auto& [scenario, value] : worst.first(std::min(worst.size(), max_listed))) {
        items.push_back(std::isinf(value) ? fmt::format("{} (diverges)", scenario)
                                          : fmt::format("{} ({:.{}f}{})", scenario, value, digits, units));
    }
    return items.empty() ? "" : table_row(label, "scenario " + listed(items));
}

std::string worst_text(const Summary& summary, const MonteCarlo& statistics) {
    return ranking_row("Costliest", statistics.costliest, 3, summary.job == Job::solve ? "" : " kWh") +
           ranking_row("Most violated", statistics.most_violated, 5, " pu") +
           table_row("", fmt::format("--set scenarios.only=N {} scenario N again, alone",
                                     summary.job == Job::solve ? "solves" : "runs"));
}

/// Only a random sample has a confidence interval.
std::string chance_text(const Chance& chance, bool is_sample) {
    const std::string share = fmt::format("{} of {}: {}", chance.events, chance.trials, percent(chance.estimate()));
    return is_sample ? fmt::format("{} ({} confidence: {} to {})", share, percent(confidence), percent(chance.low()),
                                   percent(chance.high()))
                     : share;
}

std::string envelope_text(const Ranges& voltage, const Network& network) {
    const auto width = [&](std::size_t node) { return voltage.high[node] - voltage.low[node]; };
    std::vector<std::size_t> nodes;
    for (std::size_t node = 0; node < network.nodes.size(); ++node) {
        if (!std::isnan(width(node))) {
            nodes.push_back(node);
        }
    }
    std::ranges::stable_sort(nodes, [&](std::size_t a, std::size_t b) { return width(a) > width(b); });
    std::vector<std::string> items;
    for (const std::size_t node : std::span(nodes).first(std::min<std::size_t>(nodes.size(), 3))) {
        items.push_back(
            fmt::format("{} ({:.4f} to {:.4f})", network.nodes[node].name, voltage.low[node], voltage.high[node]));
    }
    return listed(items);
}

std::string departure_text(const Departure& most, const Network& network) {
    if (std::isnan(most.below)) {
        return "no voltages to compare";
    }
    if (most.node == none) {
        return "no voltage leaves its envelope";
    }
    return fmt::format("its envelope is left by {:.5f} pu below and {:.5f} above, most at {}, scenario {}, step {}",
                       most.below, most.above, network.nodes[most.node].name, most.scenario, most.step);
}

std::string validation_text(const MonteCarlo& statistics, const PreparedStudy& prepared) {
    const bool is_sample = !prepared.study.scenarios.corners;
    std::string text = table_row("Violations", chance_text(statistics.violation, is_sample));
    if (prepared.topology_count() > 1) {
        text += table_row("", fmt::format("each is tried in all {} topologies", prepared.topology_count()));
    }
    if (!is_sample) {
        text += table_row("", "corners are no random sample, so this is no estimate of a chance");
    }
    const auto& steps = statistics.step_violation;
    if (const auto worst = std::ranges::max_element(steps, {}, &Chance::events);
        steps.size() > 1 && worst->events > 0) {
        text +=
            table_row("Worst step", fmt::format("step {}, {}", worst - steps.begin(), chance_text(*worst, is_sample)));
    }
    text += table_row("Widest envelope", envelope_text(statistics.voltage, prepared.network()));
    return text + table_row("Stored run", departure_text(statistics.departure, prepared.network())) + "\n";
}

} // namespace

std::string monte_carlo_text(const Summary& summary, const MonteCarlo& statistics, const PreparedStudy& prepared) {
    std::string text;
    if (summary.scenarios > 1) {
        text += summary.scenarios_in_mean > 0 ? spread_table(statistics, prepared) : "";
        text += limits_text(summary, statistics, prepared) + worst_text(summary, statistics) + "\n";
    }
    return summary.job == Job::replay ? text + validation_text(statistics, prepared) : text;
}

} // namespace voltcone::cli
