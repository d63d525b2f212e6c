#include "apps/summary/schedule_text.hpp"

#include "apps/summary/text_table.hpp"

#include <algorithm>
#include <functional>

namespace voltcone::cli {
namespace {

using Steps = std::span<const robust::CommonStep>;
using Step = const robust::CommonStep&;

constexpr std::size_t max_rows = 12;

/// Such as "1.0125 to 1.05, changing 3 times".
std::string course_text(Steps steps, const std::function<double(Step)>& value) {
    std::vector<double> values(steps.size());
    std::ranges::transform(steps, values.begin(), value);
    values.erase(std::unique(values.begin(), values.end()), values.end());
    const auto [least, greatest] = std::ranges::minmax(values);
    return values.size() == 1
               ? fmt::format("{:.6g}", least)
               : fmt::format("{:.6g} to {:.6g}, {}", least, greatest, counted(std::ssize(values) - 1, "change"));
}

std::vector<std::string> setting_rows(const PreparedStudy& prepared, Steps steps) {
    const Network& network = prepared.network();
    std::vector<std::string> rows;
    for (std::size_t k = 0; k < steps.front().droops.size(); ++k) {
        rows.push_back(fmt::format("{}: reference {}; slope {}",
                                   network.devices[prepared.problem.inverters[steps.front().droops[k].inverter]].name,
                                   course_text(steps, [k](Step step) { return step.droops.at(k).reference; }),
                                   course_text(steps, [k](Step step) { return step.droops.at(k).slope; })));
    }
    for (std::size_t k = 0; k < network.taps.size(); ++k) {
        rows.push_back(fmt::format("transformer.{}: ratio {}", network.taps[k].transformer,
                                   course_text(steps, [k](Step step) { return step.settings.ratios[k]; })));
    }
    for (std::size_t k = 0; k < network.capacitors.size(); ++k) {
        const auto closed = [k](Step step) {
            return static_cast<double>(std::ranges::count(step.settings.closed[k], true));
        };
        rows.push_back(
            fmt::format("capacitor.{}: closed steps {}", network.capacitors[k].name, course_text(steps, closed)));
    }
    return rows;
}

std::string devices_text(const PreparedStudy& prepared, Step step) {
    std::int64_t held = 0;
    for (int k = 0; k < std::ssize(step.held); ++k) {
        held += step.held[k] && std::ranges::count(step.droops, k, &Droop::inverter) == 0 ? 1 : 0;
    }
    const std::int64_t adapting = std::ssize(prepared.problem.inverters) - std::ssize(step.droops) - held;
    return fmt::format("{} held, {} adapting", counted(held, "device"), adapting);
}

} // namespace

std::string schedule_text(const PreparedStudy& prepared, const RunFacts& facts) {
    if (facts.schedule.empty()) {
        return "";
    }
    const std::string origin = facts.schedule_file.empty() ? "one for all scenarios"
                               : facts.schedule_scenario
                                   ? fmt::format("scenario {} of {}", *facts.schedule_scenario, facts.schedule_file)
                                   : "from " + facts.schedule_file;
    std::string text = table_row("Schedule", origin + "; " + devices_text(prepared, facts.schedule.front()));
    const std::vector<std::string> rows = setting_rows(prepared, facts.schedule);
    for (std::size_t row = 0; row < std::min(rows.size(), max_rows); ++row) {
        text += table_row("", rows[row]);
    }
    return rows.size() > max_rows ? text + table_row("", fmt::format("and {} more", rows.size() - max_rows)) : text;
}

} // namespace voltcone::cli
