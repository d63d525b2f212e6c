#include "apps/summary/scenario_text.hpp"

#include "apps/summary/text_table.hpp"
#include "model/study/corners.hpp"
#include "model/study/scenario_file.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <array>

namespace voltcone::cli {
namespace {

std::string corner_row(const PreparedStudy& prepared) {
    constexpr std::array labels{"three-phase", "on phase a", "on phase b", "on phase c"};
    const std::vector<CornerGroup> groups = corner_groups(prepared);
    std::vector<std::string> counts;
    for (std::size_t k = 0; k < labels.size(); ++k) {
        counts.push_back(fmt::format("{} {}", std::ranges::count(groups, static_cast<CornerGroup>(k + 1)), labels[k]));
    }
    return table_row("Corners", fmt::format("{}, of the loads and of PV: {}", corner_count, listed(counts)));
}

std::string file_row(const ScenarioFile& file) {
    return table_row("Scenario file", fmt::format("{} x {}, {}, checksum {:016x}",
                                                  counted(file.scenarios(), "scenario"), counted(file.steps(), "step"),
                                                  counted(std::ssize(file.columns()), "column"), file.checksum()));
}

std::string topology_row(const PreparedStudy& prepared, int index) {
    const PreparedStudy& topology = prepared.topology(index);
    std::vector<std::string> items{counted(std::ssize(topology.network().nodes), "node")};
    for (const SwitchedLine& line : topology.switched) {
        items.push_back((line.closed ? "closes " : "opens ") + line.name);
    }
    return table_row(fmt::format("Topology {}", index),
                     text::quote(prepared.study.topology[index].name) + ": " + listed(items));
}

} // namespace

std::string scenario_rows(const PreparedStudy& prepared) {
    std::string text = prepared.scenario_file ? file_row(*prepared.scenario_file) : "";
    text += prepared.study.scenarios.corners ? corner_row(prepared) : "";
    for (int index = 0; index < std::ssize(prepared.topologies); ++index) {
        text += topology_row(prepared, index);
    }
    return text + only_row(prepared);
}

std::string only_row(const PreparedStudy& prepared) {
    if (!prepared.study.scenarios.only) {
        return "";
    }
    const Scenario scenario = prepared.scenario(prepared.first_scenario());
    std::vector<std::string> parts{fmt::format("draw {}", scenario.draw)};
    if (scenario.file_row) {
        parts.push_back(fmt::format("file row {}", *scenario.file_row));
    }
    if (scenario.corner) {
        parts.push_back(fmt::format("corner {}", *scenario.corner));
    }
    if (!prepared.topologies.empty()) {
        parts.push_back("topology " + text::quote(prepared.study.topology[scenario.topology].name));
    }
    if (scenario.weight) {
        parts.push_back(fmt::format("weight {}", prepared.study.objective.sweep[*scenario.weight]));
    }
    return table_row("Only", fmt::format("scenario {} of {}: {}", prepared.first_scenario(), prepared.total_scenarios(),
                                         listed(parts)));
}

} // namespace voltcone::cli
