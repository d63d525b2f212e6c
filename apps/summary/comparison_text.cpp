#include "apps/summary/comparison_text.hpp"

#include "apps/summary/text_table.hpp"

#include <cmath>

namespace voltcone::cli {
namespace {

std::string cell(double value, int decimals) {
    return std::isnan(value) ? fmt::format("{:>14}", "none") : fmt::format("{:14.{}f}", value, decimals);
}

std::string row(std::string_view label, double optimised, double own, int decimals, const std::string& more = "") {
    return fmt::format("{:<22}{}{}{}\n", label, cell(optimised, decimals), cell(own, decimals), more);
}

std::string change_row(std::string_view label, double optimised, double own) {
    constexpr double smallest_shown = 5e-4;
    const bool has_change = std::abs(own) >= smallest_shown;
    return row(label, optimised, own, 3,
               has_change ? fmt::format("{:+9.2f}%", 100 * (optimised - own) / std::abs(own)) : "");
}

std::string reduced(const SweepPoint& point, double Totals::*figure) {
    const double percent = point.reduction(figure);
    return cell(point.mean.*figure, 3) +
           (std::isfinite(percent) ? fmt::format("{:7.2f}%", percent) : fmt::format("{:>8}", "none"));
}

} // namespace

std::string comparison_text(const Summary& summary) {
    const Comparison& baseline = summary.baseline;
    if (baseline.scenarios == 0) {
        return table_row("Own controls", "no comparison, as no scenario has a power flow both ways");
    }
    const Totals& ours = baseline.optimised;
    const Totals& own = baseline.mean;
    const int count_decimals = baseline.scenarios > 1 ? 2 : 0;
    std::string text = fmt::format("{:<22}{:>14}{:>14}{:>10}\n", "", "Optimised", "Own controls", "Change");
    text += change_row("Objective", ours.objective, own.objective);
    text += change_row("Source, kWh", ours.source_kwh, own.source_kwh);
    text += change_row("Losses, kWh", ours.losses_kwh, own.losses_kwh);
    text += change_row("Load, kWh", ours.load_kwh, own.load_kwh);
    if (!std::isnan(ours.peak_pu)) {
        text += row("Mean peak voltage, pu", ours.peak_pu, own.peak_pu, 4);
    }
    text += row("Steps past a limit", ours.violating_steps, own.violating_steps, count_decimals);
    text += row("Worst violation, pu", summary.max_violation_pu, baseline.max_violation_pu, 5);
    text += row("Tap moves", ours.tap_changes, own.tap_changes, count_decimals);
    text += row("Capacitor moves", ours.capacitor_changes, own.capacitor_changes, count_decimals);
    text += row("Magnitude index", ours.magnitude_index, own.magnitude_index, 4);
    text += row("Drop index", ours.drop_index, own.drop_index, 4);
    text += row("Unbalance index, %", summary.unbalance_percent, baseline.unbalance_percent, 3);
    if (baseline.scenarios < summary.scenarios) {
        text += fmt::format("Both columns' means cover the {} in which every power flow of both converged.\n",
                            counted(baseline.scenarios, "scenario"));
    }
    return text;
}

std::string sweep_text(const Summary& summary) {
    std::string text = "The trade-off, with the savings against the feeder's own controls\n";
    text += fmt::format("{:<6}{:>14}{:>14}{:>8}{:>14}{:>8}{:>14}{:>8}  {}\n", "Weight", "Mean peak, pu", "Losses, kWh",
                        "saved", "Load, kWh", "saved", "Source, kWh", "saved", "Status");
    for (const SweepPoint& point : summary.sweep) {
        text += fmt::format("{:<6.4g}{}{}{}{}  {}\n", point.weight, cell(point.mean.peak_pu, 4),
                            reduced(point, &Totals::losses_kwh), reduced(point, &Totals::load_kwh),
                            reduced(point, &Totals::source_kwh), status_names(summary.job)[point.status]);
    }
    return text;
}

} // namespace voltcone::cli
