#include "solver/results/scenario_facts.hpp"

#include "model/study/scenario_file.hpp"
#include "solver/results/facts.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace voltcone {
namespace {

/// Written a piece at a time, so that memory does not grow with the number of scenarios.
void add_part(hdf5::File& file, const PreparedStudy& prepared, const char* name, const char* description,
              double (*value)(const Scenario&)) {
    constexpr std::int64_t piece = 1 << 16;
    declare(file, name, "1", description, hdf5::Type::int32, {"scenario"});
    const std::int64_t count = file.shape("scenario").front();
    for (std::int64_t first = 0; first < count; first += piece) {
        std::vector<double> values(std::min(piece, count - first));
        file.read("scenario", first, values);
        for (double& number : values) {
            number = value(prepared.scenario(static_cast<std::int64_t>(number)));
        }
        file.write(name, first, values);
    }
}

void describe_topologies(hdf5::File& file, const PreparedStudy& prepared) {
    add_items<TopologyTable>(file, "topology_name", prepared.study.topology, &TopologyTable::name);
    struct Change : SwitchedLine {
        int topology = 0;
    };
    std::vector<Change> changes;
    for (int k = 0; k < prepared.topology_count(); ++k) {
        for (const SwitchedLine& line : prepared.topology(k).switched) {
            changes.push_back({line, k});
        }
    }
    add_numbered_dimension(file, "switching", std::ssize(changes));
    Facts<Change>(file, "switching", changes)
        .add("topology", "1", "index of the topology that switches the line, on top of `switch`", &Change::topology)
        .add("line", "1", "name of the line", &Change::name)
        .add("closed", "1", "1 if the topology closes the line, 0 if it opens it", &Change::closed);
}

} // namespace

void describe_scenarios(hdf5::File& file, const PreparedStudy& prepared) {
    add_part(file, prepared, "topology", "index of the scenario's topology",
             [](const Scenario& scenario) -> double { return scenario.topology; });
    if (prepared.study.scenarios.corners) {
        add_part(file, prepared, "corner", "bits 0 to 4: loads, three-phase PV and PV on a, b, c at their upper end",
                 [](const Scenario& scenario) -> double { return scenario.corner.value_or(none); });
    }
    if (prepared.scenario_file) {
        add_part(file, prepared, "file_row", "place among the scenarios of scenarios.file, from 0",
                 [](const Scenario& scenario) { return static_cast<double>(scenario.file_row.value_or(none)); });
        file.set_attribute("/", "scenario_file_checksum", fmt::format("{:016x}", prepared.scenario_file->checksum()));
    }
    if (!prepared.topologies.empty()) {
        describe_topologies(file, prepared);
    }
}

} // namespace voltcone
