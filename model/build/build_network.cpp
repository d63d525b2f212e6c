#include "model/build/build_network.hpp"

#include "model/build/cautions.hpp"
#include "model/build/energised.hpp"
#include "model/build/no_load.hpp"
#include "model/build/per_unit.hpp"
#include "model/build/schedule.hpp"
#include "model/build/voltage_bases.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <numbers>
#include <unordered_map>

namespace voltcone {
namespace {

using build::Circuit;
using build::NoLoad;
using build::Supply;
using Warnings = std::vector<feeder::Warning>;

/// The part of a feeder that its sources reach, solved at no load.
struct Survey {
    Circuit circuit;
    std::vector<Supply> supply;
    NoLoad no_load;
    std::vector<double> base_kv; ///< Per bus of the feeder.
};

std::vector<double> bases_of(const Feeder& feeder, const Survey& survey, Warnings& warnings);

Survey make_survey(const Feeder& feeder, Warnings& warnings) {
    Survey survey;
    survey.circuit = build::make_circuit(feeder);
    if (survey.circuit.voltage_sources == 0) {
        throw InputError(feeder.sources.empty() ? Origin{} : feeder.sources.front().origin, "circuit." + feeder.name,
                         "it has no voltage source in service");
    }
    survey.supply = build::trace_supply(survey.circuit);
    if (!feeder.balanced) {
        survey.no_load = build::solve_no_load(survey.circuit, feeder);
    }
    survey.base_kv = bases_of(feeder, survey, warnings);
    return survey;
}

// The bases that the buses had at the file's last CalcVoltageBases, by name.
std::unordered_map<std::string, double> earlier_bases(const Feeder& feeder) {
    std::unordered_map<std::string, double> bases;
    if (const auto& earlier = feeder.at_voltage_bases) {
        Warnings outdated;
        const Survey survey = make_survey(*earlier, outdated);
        for (std::size_t node = 0; node < survey.supply.size(); ++node) {
            if (const int bus = survey.circuit.nodes[node].bus; survey.supply[node] == Supply::live) {
                bases.emplace(earlier->buses[bus].name, survey.base_kv[bus]);
            }
        }
    }
    return bases;
}

std::vector<double> bases_of(const Feeder& feeder, const Survey& survey, Warnings& warnings) {
    auto bases = feeder.balanced ? std::vector<double>(feeder.buses.size(), 1)
                                 : build::find_voltage_bases(feeder, survey.circuit, survey.no_load.volts, warnings);
    const auto earlier = earlier_bases(feeder);
    for (std::size_t index = 0; index < bases.size(); ++index) {
        const auto& bus = feeder.buses[index];
        const auto kept = earlier.find(bus.name);
        bases[index] = bus.base_kv.value_or(kept == earlier.end() ? bases[index] : kept->second);
        if (!(bases[index] > 0)) {
            throw InputError(bus.origin, "bus " + bus.name, "its base voltage must be positive");
        }
    }
    return bases;
}

// Conductors may join a device to a source and still leave it no voltage, as when both its ends hang on one phase.
void require_voltage_across_legs(const Survey& survey, const Feeder& feeder) {
    constexpr double least = 1e-3;
    const auto& volts = survey.no_load.volts;
    for (const Leg& leg : survey.circuit.legs) {
        if (std::abs(volts[leg.from] - (leg.to == ground ? 0 : volts[leg.to])) < least * leg.rated_voltage) {
            const Device& device = survey.circuit.devices[leg.device];
            const Node& from = survey.circuit.nodes[leg.from];
            throw InputError(device.origin, device.name,
                             fmt::format("there is no voltage between nodes {} and {} of bus {}", from.conductor,
                                         leg.to == ground ? 0 : survey.circuit.nodes[leg.to].conductor,
                                         feeder.buses[from.bus].name));
        }
    }
}

void warn_of_dead_nodes(const Survey& survey, const Feeder& feeder, Warnings& warnings) {
    const auto first = std::ranges::find(survey.supply, Supply::dead);
    if (first != survey.supply.end()) {
        const Node& node = survey.circuit.nodes[first - survey.supply.begin()];
        const auto& bus = feeder.buses[node.bus];
        warnings.push_back(
            {bus.origin, fmt::format("no source reaches node {}.{}; it has no load and is left out ({} in all are)",
                                     bus.name, node.conductor, std::ranges::count(survey.supply, Supply::dead))});
    }
}

std::vector<bool> find_grounded_buses(const Survey& survey) {
    constexpr double floating = 0.1;
    std::vector<bool> grounded;
    for (const auto& nodes : survey.circuit.bus_nodes) {
        const auto is_live = [&](int node) { return survey.supply[node] == Supply::live; };
        const auto is_held = [&](int node) { return is_live(node) && survey.no_load.drift[node] < floating; };
        grounded.push_back(std::ranges::none_of(nodes, is_live) || std::ranges::any_of(nodes, is_held));
    }
    return grounded;
}

// A neutral lies near ground or, on a bus that has no ground, near the middle of the bus's nodes.
void mark_neutrals(Survey& survey, const std::vector<bool>& grounded) {
    constexpr double near = 0.2;
    const auto& volts = survey.no_load.volts;
    for (std::size_t bus = 0; bus < grounded.size(); ++bus) {
        const auto& nodes = survey.circuit.bus_nodes[bus];
        const bool centred = !grounded[bus] && nodes.size() > 2;
        Complex centre = 0;
        double highest = 0;
        for (const int node : nodes) {
            centre += centred ? volts[node] / static_cast<double>(nodes.size()) : 0;
            highest = std::max(highest, std::abs(volts[node]));
        }
        const double radius = near * std::min(highest, 1e3 * survey.base_kv[bus]);
        for (const int node : nodes) {
            const bool in_middle = (grounded[bus] || centred) && std::abs(volts[node] - centre) < radius;
            survey.circuit.nodes[node].neutral = survey.supply[node] != Supply::live || in_middle;
        }
    }
}

// A four-wire delta is grounded midway between two phases, and its third lies at right angles to them.
void mark_high_legs(Survey& survey, const std::vector<bool>& grounded) {
    constexpr double near = 0.15;
    const auto& volts = survey.no_load.volts;
    for (std::size_t bus = 0; bus < grounded.size(); ++bus) {
        for (const int node : survey.circuit.bus_nodes[bus]) {
            const auto is_half_winding = [&](int other) {
                const Complex ratio = volts[node] / volts[other] / std::numbers::sqrt3;
                return std::abs(ratio.real()) < near && std::abs(std::abs(ratio.imag()) - 1) < near &&
                       std::abs(std::abs(volts[other]) / (1e3 * survey.base_kv[bus]) - 1) < 2 * near;
            };
            survey.circuit.nodes[node].high_leg =
                grounded[bus] && std::ranges::any_of(survey.circuit.bus_nodes[bus], is_half_winding);
        }
    }
}

// Gives a stray admittance to each node whose voltage would otherwise be undefined: one that only devices and
// capacitor steps reach, which may all be off, or an ungrounded winding's with ppm_antifloat = 0.
void anchor_loose_nodes(Network& network) {
    constexpr Complex stray(0, -1e-9);
    std::vector<bool> fixed(network.nodes.size());
    std::vector<bool> floating(network.nodes.size());
    for (const Source& source : network.sources) {
        std::ranges::for_each(source.nodes, [&](int node) { fixed[node] = true; });
    }
    for (const Branch& branch : network.branches) {
        for (int column = 0; column < std::ssize(branch.nodes); ++column) {
            if (const int node = branch.nodes[column]; node != ground) {
                fixed[node] = fixed[node] || branch.capacitor == none;
                const bool bare = branch.kind == Branch::Kind::transformer && branch.shunt(column, column) == 0.0;
                floating[node] = floating[node] || (bare && !network.buses[network.nodes[node].bus].grounded);
            }
        }
    }
    for (int node = 0; node < std::ssize(network.nodes); ++node) {
        if (floating[node] || !fixed[node]) {
            Branch& branch = network.branches.emplace_back();
            branch.name = "stray." + network.nodes[node].name;
            branch.kind = Branch::Kind::reactor;
            branch.nodes = {node};
            branch.incidence.setOnes(1, 1);
            branch.series.setConstant(1, 1, stray);
            branch.shunt.setZero(1, 1);
            branch.taps = {none};
        }
    }
}

void set_device_powers(Network& network, const Feeder& feeder) {
    DevicePowers powers;
    Schedule(feeder, network).fill(0, {}, powers);
    for (std::size_t k = 0; k < network.devices.size(); ++k) {
        Device& device = network.devices[k];
        device.power = powers.power[k];
        if (!std::isfinite(std::norm(device.power))) {
            throw InputError(device.origin, device.name, "its power is not finite; check its power factor and ratings");
        }
    }
}

} // namespace

Network build_network(const Feeder& feeder, Warnings& warnings) {
    Survey survey = make_survey(feeder, warnings);
    build::require_supplied_devices(survey.circuit, feeder, survey.supply);
    warn_of_dead_nodes(survey, feeder, warnings);
    build::add_cautions(feeder, warnings);
    std::vector<bool> grounded(feeder.buses.size(), true);
    if (!feeder.balanced) {
        require_voltage_across_legs(survey, feeder);
        grounded = find_grounded_buses(survey);
        mark_neutrals(survey, grounded);
        mark_high_legs(survey, grounded);
    }
    build::cut_dead_conductors(survey.circuit, survey.supply);
    Network network = build::to_per_unit(std::move(survey.circuit), feeder, survey.supply, survey.base_kv, grounded);
    anchor_loose_nodes(network);
    set_device_powers(network, feeder);
    return network;
}

Network build_network(const Feeder& feeder) {
    Warnings ignored;
    return build_network(feeder, ignored);
}

} // namespace voltcone
