#include "model/study/topologies.hpp"

#include "model/study/limits.hpp"
#include "model/study/operating_limits.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace voltcone {
namespace {

using Labels = std::vector<std::string>;

std::string label_of(const TopologyTable& table) {
    return "topology " + text::quote(table.name);
}

/// Every line that any topology closes is closed, and no other is opened.
Feeder with_all_closed(Feeder feeder, const std::vector<PreparedStudy>& topologies) {
    for (const PreparedStudy& topology : topologies) {
        for (std::size_t line = 0; line < feeder.lines.size(); ++line) {
            const auto& switched = topology.switched;
            const auto found = std::ranges::find(switched, feeder.lines[line].name, &SwitchedLine::name);
            if (found != switched.end() && found->closed) {
                feeder.lines[line] = topology.feeder.lines[line];
            }
        }
    }
    return feeder;
}

/// All that must be the same in every topology, since one schedule or one axis of the results covers them all.
Labels equipment_of(const Network& network) {
    Labels names;
    for (const Device& device : network.devices) {
        names.push_back(device.name);
    }
    for (const Tap& tap : network.taps) {
        names.push_back(fmt::format("winding {} of transformer.{}", tap.winding, tap.transformer));
    }
    for (const CapacitorBank& bank : network.capacitors) {
        names.push_back("capacitor." + bank.name);
    }
    return names;
}

void require_same_equipment(const Network& whole, const Network& part, const TopologyTable& table) {
    const Labels all = equipment_of(whole);
    const Labels own = equipment_of(part);
    if (const auto missing = std::ranges::mismatch(all, own).in1; missing != all.end()) {
        throw InputError(table.origin, label_of(table),
                         "it cuts off " + *missing +
                             "; every topology must supply the same devices, regulators and capacitors");
    }
}

std::vector<int> node_places(const Network& whole, const Network& part, const TopologyTable& table) {
    std::map<std::string_view, int> known;
    for (const Node& node : whole.nodes) {
        known.emplace(node.name, known.size());
    }
    std::vector<int> places;
    for (const Node& node : part.nodes) {
        const auto found = known.find(node.name);
        const double base_kv = found == known.end() ? 0 : whole.buses[whole.nodes[found->second].bus].base_kv;
        if (std::abs(base_kv / part.buses[node.bus].base_kv - 1) > 1e-9) {
            throw InputError(table.origin, label_of(table),
                             "node " + node.name +
                                 " has another base voltage than with the other topologies' lines closed");
        }
        places.push_back(found->second);
    }
    return places;
}

/// Two limits across the same nodes differ in their base, and are told apart by their order.
Labels limit_labels(const Problem& problem) {
    Labels labels;
    std::map<std::string, int> seen;
    for (const VoltageLimit& limit : problem.limits) {
        const std::string name = limit_key(limit.kind) + " " + limit_name(problem.network, limit);
        labels.push_back(fmt::format("{} {}", seen[name]++, name));
    }
    return labels;
}

/// Opening a line can bring a limit about, as where it takes a bus's ground away.
void add_missing_limits(Problem& whole, const Problem& part, const std::vector<int>& nodes) {
    const Labels all = limit_labels(whole);
    const std::set<std::string> known(all.begin(), all.end());
    const Labels own = limit_labels(part);
    for (std::size_t k = 0; k < own.size(); ++k) {
        if (!known.contains(own[k])) {
            VoltageLimit& limit = whole.limits.emplace_back(part.limits[k]);
            limit.from = limit.from == ground ? ground : nodes[limit.from];
            limit.to = limit.to == ground ? ground : nodes[limit.to];
        }
    }
    std::ranges::stable_partition(whole.limits, [](const VoltageLimit& limit) { return !limit.form; });
}

void place_limits(const Problem& whole, const Problem& part, Places& places) {
    std::map<std::string, int> known;
    for (const std::string& label : limit_labels(whole)) {
        known.emplace(label, known.size());
    }
    const auto first_operating = static_cast<int>(whole.limits.size() - operating_limits(whole).size());
    for (const std::string& label : limit_labels(part)) {
        places.limits.push_back(known.at(label));
        if (places.limits.back() >= first_operating) {
            places.operating_limits.push_back(places.limits.back() - first_operating);
        }
    }
}

/// One that all topologies have is given once, and any other under the name of each that has it.
std::vector<feeder::Warning> gather_warnings(const Study& study, const std::vector<PreparedStudy>& topologies) {
    std::vector<feeder::Warning> warnings;
    for (std::size_t k = 0; k < topologies.size(); ++k) {
        for (const feeder::Warning& warning : topologies[k].warnings) {
            const auto has_it = [&](const PreparedStudy& other) {
                return std::ranges::count(other.warnings, warning.text, &feeder::Warning::text) > 0;
            };
            if (!std::ranges::all_of(topologies, has_it)) {
                warnings.push_back({warning.origin, "in " + label_of(study.topology[k]) + ", " + warning.text});
            } else if (k == 0) {
                warnings.push_back(warning);
            }
        }
    }
    return warnings;
}

PreparedStudy prepare_topology(const Study& study, const TopologyTable& table, Feeder feeder,
                               const std::shared_ptr<const ScenarioFile>& scenario_file) {
    std::vector<SwitchedLine> switched = set_switches(table, feeder);
    PreparedStudy prepared = prepare_study(study, std::move(feeder), scenario_file);
    prepared.switched = std::move(switched);
    return prepared;
}

} // namespace

PreparedStudy prepare_topologies(Study study, Feeder feeder, const std::shared_ptr<const ScenarioFile>& scenario_file) {
    std::vector<PreparedStudy> topologies;
    for (const TopologyTable& table : study.topology) {
        topologies.push_back(prepare_topology(study, table, feeder, scenario_file));
    }
    PreparedStudy whole =
        prepare_study(std::move(study), with_all_closed(std::move(feeder), topologies), scenario_file);
    std::vector<Places> places(topologies.size());
    for (std::size_t k = 0; k < topologies.size(); ++k) {
        require_same_equipment(whole.network(), topologies[k].network(), whole.study.topology[k]);
        places[k].nodes = node_places(whole.network(), topologies[k].network(), whole.study.topology[k]);
        add_missing_limits(whole.problem, topologies[k].problem, places[k].nodes);
    }
    for (std::size_t k = 0; k < topologies.size(); ++k) {
        place_limits(whole.problem, topologies[k].problem, places[k]);
        topologies[k].places = std::move(places[k]);
    }
    whole.warnings = gather_warnings(whole.study, topologies);
    whole.topologies = std::move(topologies);
    return whole;
}

} // namespace voltcone
