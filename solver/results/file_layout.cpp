#include "solver/results/file_layout.hpp"

#include "model/study/added_pv.hpp"
#include "model/study/limits.hpp"
#include "model/study/operating_limits.hpp"
#include "solver/results/compensator_datasets.hpp"
#include "solver/results/facts.hpp"
#include "solver/results/fleet_facts.hpp"
#include "solver/results/scenario_facts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <functional>
#include <unordered_map>

namespace voltcone {
namespace {

using hdf5::Type;

struct ScenarioDataset {
    const char* name;
    const char* units;
    const char* description;
    Type type;
    bool of_flow;
    double (*value)(const ScenarioResult&);
    bool if_peak = false; ///< Whether only a study with a cost of the peak voltage has it.
};

using Ended = const ScenarioResult&;
constexpr std::array<ScenarioDataset, 9> scenario_datasets{{
    {"status", "1", "status of the scenario", Type::int8, true, [](Ended s) -> double { return s.status; }},
    {"objective", "cost", "objective over all steps", Type::float64, false, [](Ended s) { return s.totals.objective; }},
    {"lower_bound", "cost", "proved lower bound on the objective", Type::float64, false,
     [](Ended s) { return s.totals.lower_bound; }},
    {"estimate", "cost", "value of the Benders master, if there was one; not a bound", Type::float64, false,
     [](Ended s) { return s.totals.estimate; }},
    {"gap", "1", "relative gap between objective and bound", Type::float64, false, [](Ended s) { return s.gap; }},
    {"draw", "1", "number of the scenario's random draws", Type::int32, true,
     [](Ended s) { return static_cast<double>(s.draw); }},
    {"sweep_weight", "1", "the scenario's weight in objective.sweep, if any", Type::float64, false,
     [](Ended s) { return s.weight; }, true},
    {"peak_pu", "pu", "mean over the nodes under limits.voltage of their highest voltage", Type::float64, false,
     [](Ended s) { return s.totals.peak_pu; }, true},
    {"baseline_peak_pu", "pu", "peak_pu under the feeder's own controls", Type::float64, false,
     [](Ended s) { return s.baseline.peak_pu; }, true},
}};

/// An edge of the feeder's map. A transformer with three windings has two.
struct Link {
    std::string element;
    int from = 0;
    int to = 0;
    int conductor = 0;
    double km = 0;
    double ohms = 0;
};

/// The one phase conductor that a branch has on a bus, or 0.
int only_conductor(const Network& network, const Branch& branch, int bus) {
    int conductor = 0;
    for (const int node : branch.nodes) {
        if (node != ground && network.nodes[node].bus == bus && !network.nodes[node].neutral) {
            if (conductor != 0 && conductor != network.nodes[node].conductor) {
                return 0;
            }
            conductor = network.nodes[node].conductor;
        }
    }
    return conductor;
}

std::vector<Link> links_of(const Network& network, const Feeder& feeder) {
    std::unordered_map<std::string, const feeder::Line*> lines;
    for (const feeder::Line& line : feeder.lines) {
        lines.emplace("line." + line.name, &line);
    }
    std::vector<Link> links;
    for (const Branch& branch : network.branches) {
        std::vector<int> buses;
        for (const int node : branch.nodes) {
            if (node != ground && std::ranges::find(buses, network.nodes[node].bus) == buses.end()) {
                buses.push_back(network.nodes[node].bus);
            }
        }
        for (std::size_t end = 1; end < buses.size(); ++end) {
            Link link{branch.name, buses[0], buses[end], only_conductor(network, branch, buses[0])};
            if (const auto line = lines.find(branch.name); line != lines.end()) {
                const ComplexMatrix& ohms = line->second->series_ohms;
                link.km = line->second->km.value_or(no_value);
                link.ohms = std::abs(ohms.trace()) / static_cast<double>(ohms.rows());
            }
            links.push_back(std::move(link));
        }
    }
    return links;
}

void describe_network(hdf5::File& file, const Network& network, const Feeder& feeder) {
    const int source_bus = network.nodes[network.sources.front().nodes.front()].bus;
    add_items<Bus>(file, "bus", network.buses, &Bus::name)
        .add("base_kv", "kV", "base voltage, line to neutral", &Bus::base_kv)
        .add("grounded", "1", "0 where limits are line to line", &Bus::grounded)
        .add("is_source", "1", "1 for the source's bus",
             [&](const Bus& bus) { return &bus == &network.buses[source_bus]; })
        .add("x", "1", "map coordinate", [](const Bus& bus) { return bus.position ? (*bus.position)[0] : no_value; })
        .add("y", "1", "map coordinate", [](const Bus& bus) { return bus.position ? (*bus.position)[1] : no_value; });
    Facts<Node>(file, "node", network.nodes)
        .add("bus", "1", "index of the bus", &Node::bus)
        .add("conductor", "1", "number on its bus", &Node::conductor)
        .add("neutral", "1", "1 for a neutral", &Node::neutral);
    const std::vector<Link> links = links_of(network, feeder);
    add_numbered_dimension(file, "link", std::ssize(links));
    Facts<Link>(file, "link", links)
        .add("element", "1", "element that joins the two buses", &Link::element)
        .add("from", "1", "index of a bus", &Link::from)
        .add("to", "1", "index of a bus", &Link::to)
        .add("conductor", "1", "its one phase conductor at link_from, or 0 if it has several", &Link::conductor)
        .add("km", "km", "length of a line, or NaN if it has no unit; 0 for any other element", &Link::km)
        .add("ohms", "ohm", "magnitude of a line's mean self impedance; 0 for any other element", &Link::ohms);
    Facts<Tap>(file, "tap_winding", network.taps)
        .add("min", "pu", "lowest ratio", &Tap::min_ratio)
        .add("max", "pu", "highest ratio", &Tap::max_ratio)
        .add("step", "pu", "ratio of one tap step", &Tap::step);
}

void describe_capacitors(hdf5::File& file, const Network& network, const Feeder& feeder) {
    const auto is_controlled = [&](const CapacitorBank& bank) {
        return std::ranges::any_of(feeder.cap_controls, [&](const feeder::CapControl& control) {
            return control.enabled && feeder.capacitors[control.capacitor].name == bank.name;
        });
    };
    Facts<CapacitorBank>(file, "capacitor_bank", network.capacitors)
        .add("steps", "1", "number of steps", &CapacitorBank::steps)
        .add("controlled", "1", "1 if a CapControl switches it", is_controlled);
}

void describe_devices(hdf5::File& file, const PreparedStudy& prepared) {
    const Network& network = prepared.network();
    const auto elements = prepared.elements();
    const auto element = [&](const Device& device) { return elements[&device - network.devices.data()]; };
    Facts<Device>(file, "device", network.devices)
        .add("bus", "1", "index of the bus", [&](const Device& device) { return bus_of(network, device); })
        .add("model", "1", "OpenDSS's model number", [&](const Device& device) { return element(device)->model; })
        .add("connected", "1", "share of its phases that are not open",
             [&](const Device& device) { return static_cast<double>(device.legs.size()) / element(device)->phases; });
    Facts<int>(file, "inverter", prepared.inverters)
        .add("device", "1", "index of the device", std::identity())
        .add("kva", "kVA", "rating", [&](int device) { return network.devices[device].inverter->apparent * base_kva; });

    using Pv = feeder::PvSystem;
    const std::size_t added = prepared.study.pv.size() + prepared.phase_parts.size();
    add_items<Pv>(file, "added_pv", std::span(prepared.feeder.pv_systems).last(added), &Pv::name)
        .add("part_of", "1", "the PV system of which it is one phase, if any",
             [&](const Pv& pv) {
                 return prepared.phase_parts.contains(pv.name) ? prepared.phase_parts.at(pv.name) : "";
             })
        .add("model", "1", "OpenDSS's number", &Pv::model)
        .add("vmin_pu", "pu", "lowest voltage of that model", &Pv::vmin_pu)
        .add("vmax_pu", "pu", "highest voltage of that model", &Pv::vmax_pu)
        .add("terminal", "1", "bus and nodes",
             [&](const Pv& pv) { return terminal_name(prepared.feeder, pv.terminal); })
        .add("phases", "1", "number of phases", &Pv::phases)
        .add("delta", "1", "1 if between phases",
             [](const Pv& pv) { return pv.connection == feeder::Connection::delta; })
        .add("kv", "kV", "rated voltage, line to line for several phases", &Pv::kv)
        .add("kva", "kVA", "rating", &Pv::kva);
}

void describe_limits(hdf5::File& file, const Problem& problem) {
    add_items<VoltageLimit>(file, "limit", problem.limits,
                            [&](const VoltageLimit& limit) { return limit_name(problem.network, limit); })
        .add("key", "1", "study key that sets it", [](const VoltageLimit& limit) { return limit_key(limit.kind); })
        .add("from", "1", "index of a node", &VoltageLimit::from)
        .add("to", "1", "index of a node, or -1 for ground", &VoltageLimit::to)
        .add("base", "pu", "voltage that the two ends are shares of", &VoltageLimit::base)
        .add("low", "pu", "lower end", &VoltageLimit::low)
        .add("high", "pu", "upper end", &VoltageLimit::high);
    const std::span<const VoltageLimit> forms = operating_limits(problem);
    if (const std::vector<VoltageLimit> rows(forms.begin(), forms.end()); !rows.empty()) {
        add_items<VoltageLimit>(file, "operating_limit", rows,
                                [](const VoltageLimit& limit) { return limit.form->name; })
            .add("key", "1", "study key of its kind", [](const VoltageLimit& limit) { return limit_key(limit.kind); })
            .add("units", "1", "of its rating and its values",
                 [](const VoltageLimit& limit) { return std::string(operating_units(limit)); })
            .add("rating", "operating_limit_units", "the most that its value may be, or the least",
                 [](const VoltageLimit& limit) { return limit.form->rating; })
            .add("is_floor", "1", "1 if the rating is the least",
                 [](const VoltageLimit& limit) { return is_floor(limit); });
    }
}

void describe_run(hdf5::File& file, Job job, const PreparedStudy& prepared, std::string_view backend) {
    file.set_attribute("/", "format_version", Type::int32, std::array<double, 1>{results_format_version});
    file.set_attribute("/", "program_version", std::string(program_version()));
    file.set_attribute("/", "command", std::string(job_name(job)));
    file.set_attribute("/", "backend", std::string(backend));
    file.set_attribute("/", "study", to_toml(prepared.study));
    file.set_attribute("/", "feeder_name", prepared.feeder.name);
    file.set_attribute("/", "feeder_format", prepared.feeder.balanced ? "matpower" : "opendss");
    file.set_attribute("/", "feeder_checksum", fmt::format("{:016x}", prepared.feeder.checksum));
    file.set_attribute("/", "step_minutes", Type::float64, std::array{prepared.study.horizon.minutes});
}

void describe_profiles(hdf5::File& file, const PreparedStudy& prepared) {
    if (!prepared.profiles.empty()) {
        Facts<ProfileRow>(file, "step", prepared.profiles)
            .add("load", "1", "the profile's load multiplier", &ProfileRow::load)
            .add("solar", "1", "the profile's solar multiplier", &ProfileRow::solar)
            .add("price", "cost/kWh", "the profile's price", &ProfileRow::price);
    }
}

void name_statuses(hdf5::File& file, const std::string& dataset, Job job) {
    std::vector<double> codes;
    std::string meanings;
    for (const std::string_view name : status_names(job)) {
        meanings += fmt::format("{}{}", codes.empty() ? "" : " ", name);
        codes.push_back(static_cast<double>(codes.size()));
    }
    file.set_attribute(dataset, "flag_values", Type::int8, codes);
    file.set_attribute(dataset, "flag_meanings", meanings);
}

void declare_results(hdf5::File& file, Job job, const PreparedStudy& prepared) {
    for (const ScenarioDataset& dataset : scenario_datasets) {
        if ((job == Job::solve || dataset.of_flow) && (!dataset.if_peak || prepared.study.objective.peak_voltage > 0)) {
            declare(file, dataset.name, dataset.units, dataset.description, dataset.type, {"scenario"});
        }
    }
    add_named_dimension(file, "node", axis_labels(Axis::node, prepared));
    if (has_statistics(job, prepared)) {
        declare(file, "voltage_min_pu", "pu", "lowest voltage_pu of any scenario", Type::float64, {"step", "node"});
        declare(file, "voltage_max_pu", "pu", "highest voltage_pu of any scenario", Type::float64, {"step", "node"});
    }
    for (const auto& [dataset, width] : columns_of(job, prepared)) {
        std::vector<std::string> dimensions{"scenario", "step"};
        if (dataset->axis != Axis::scalar) {
            dimensions.push_back(axis_name(dataset->axis));
            if (!file.has(dimensions.back())) {
                add_named_dimension(file, dimensions.back(), axis_labels(dataset->axis, prepared));
            }
        }
        declare(file, dataset->name, dataset->units, dataset->description, dataset->type, dimensions);
    }
    name_statuses(file, "status", job);
    name_statuses(file, "step_status", job);
}

} // namespace

std::string_view program_version() {
    return VOLTCONE_VERSION;
}

int bus_of(const Network& network, const Device& device) {
    if (device.legs.empty()) {
        return none;
    }
    const Leg& leg = network.legs[device.legs.front()];
    return network.nodes[std::max(leg.from, leg.to)].bus;
}

void lay_out_results(hdf5::File& file, Job job, const PreparedStudy& prepared, std::string_view backend,
                     CaseRange cases) {
    describe_run(file, job, prepared, backend);
    describe_limits(file, prepared.problem);
    add_numbered_dimension(file, "scenario", cases.count / prepared.steps(),
                           prepared.first_scenario() + cases.first / prepared.steps());
    describe_scenarios(file, prepared);
    add_numbered_dimension(file, "step", prepared.steps());
    declare_results(file, job, prepared);
    describe_profiles(file, prepared);
    describe_network(file, prepared.network(), prepared.feeder);
    add_items<SwitchedLine>(file, "switch", prepared.switched, &SwitchedLine::name)
        .add("closed", "1", "1 if the study closes the line, 0 if it opens it", &SwitchedLine::closed);
    describe_capacitors(file, prepared.network(), prepared.feeder);
    describe_devices(file, prepared);
    describe_fleet(file, prepared);
    describe_compensators(file, prepared);
}

void write_scenarios(hdf5::File& file, Job job, std::int64_t first, std::span<const ScenarioResult> scenarios) {
    std::vector<double> values(scenarios.size());
    for (const ScenarioDataset& dataset : scenario_datasets) {
        if ((job == Job::solve || dataset.of_flow) && (!dataset.if_peak || file.has(dataset.name))) {
            std::ranges::transform(scenarios, values.begin(), dataset.value);
            file.write(dataset.name, first, values);
        }
    }
}

} // namespace voltcone
