#include "model/study/added_pv.hpp"

#include "model/study/limits.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <numbers>
#include <set>

namespace voltcone {
namespace {

using feeder::Connection;

[[noreturn]] void refuse(const AddedPv& pv, const std::string& cause) {
    throw InputError(pv.origin, "[[pv]] at " + text::quote(pv.bus), cause);
}

bool is_name_character(char c) {
    return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '-';
}

/// A default name comes from the bus, not the table's position, since random draws follow the name.
void choose_name(AddedPv& pv, std::set<std::string>& taken) {
    if (pv.name.empty()) {
        std::string stem = "pv_" + text::lower(text::trim(pv.bus));
        std::ranges::replace_if(stem, std::not_fn(is_name_character), '_');
        pv.name = stem;
        for (int copy = 2; taken.contains(pv.name); ++copy) {
            pv.name = fmt::format("{}-{}", stem, copy);
        }
    }
    pv.name = text::lower(pv.name);
    if (!std::ranges::all_of(pv.name, is_name_character)) {
        refuse(pv, "the name " + text::quote(pv.name) + " may have only letters, digits, _ and -");
    }
    if (!taken.insert(pv.name).second) {
        refuse(pv, "another PV system is named " + text::quote(pv.name));
    }
}

const Bus& find_bus(const AddedPv& pv, const std::string& name, const Network& network) {
    const auto found = std::ranges::find(network.buses, name, &Bus::name);
    if (found == network.buses.end()) {
        std::vector<std::string> names(network.buses.size());
        std::ranges::transform(network.buses, names.begin(), &Bus::name);
        refuse(pv, "the feeder has no energised bus " + text::quote(name) + text::suggestion(name, names));
    }
    return *found;
}

/// The nodes that a list such as ".1.3" names, or all the bus's phases for an empty one.
std::vector<int> find_nodes(const AddedPv& pv, std::string_view list, const Network& network, const Bus& bus) {
    const std::vector<int> phases = phase_nodes(network, bus);
    const auto number = [&](int node) { return std::to_string(network.nodes[node].conductor); };
    std::vector<int> nodes = list.empty() ? phases : std::vector<int>();
    while (!list.empty()) {
        const std::string word(list.substr(1, list.find('.', 1) - 1));
        list.remove_prefix(word.size() + 1);
        const auto found = std::ranges::find(phases, word, number);
        if (found == phases.end()) {
            std::string known;
            for (const int node : phases) {
                known += (known.empty() ? "" : ", ") + number(node);
            }
            refuse(pv, fmt::format("the bus has no phase {}, only {}", text::quote(word), known));
        }
        if (std::ranges::find(nodes, *found) != nodes.end()) {
            refuse(pv, "phase " + word + " is named twice");
        }
        nodes.push_back(*found);
    }
    if (nodes.empty() || nodes.size() > 3) {
        refuse(pv, fmt::format("an inverter has one to three phases, not {}; name them, as in \"{}.1\"", nodes.size(),
                               bus.name));
    }
    return nodes;
}

bool is_centre_tap(const std::vector<int>& nodes, std::span<const Complex> voltage) {
    return nodes.size() == 2 && !voltage.empty() &&
           std::abs(std::arg(-voltage[nodes[0]] * std::conj(voltage[nodes[1]]))) < std::numbers::pi / 6;
}

int neutral_conductor(const Network& network, const Bus& bus) {
    const auto found = std::ranges::find_if(bus.nodes, [&](int node) { return network.nodes[node].neutral; });
    return found == bus.nodes.end() ? 0 : network.nodes[*found].conductor;
}

void connect(feeder::PvSystem& system, const AddedPv& pv, const Feeder& feeder, const Network& network,
             std::span<const Complex> voltage) {
    const std::string written = text::lower(text::trim(pv.bus));
    const Bus& bus = find_bus(pv, written.substr(0, written.find('.')), network);
    const std::vector<int> nodes = find_nodes(pv, std::string_view(written).substr(bus.name.size()), network, bus);
    const bool is_split = bus.grounded && is_centre_tap(nodes, voltage);
    const bool is_delta = pv.connection == PvConnection::delta ||
                          (pv.connection == PvConnection::automatic && (!bus.grounded || is_split));
    if (is_delta && nodes.size() == 1) {
        refuse(pv, feeder.balanced ? "a MATPOWER case is balanced, and has no delta connection"
                   : bus.grounded  ? "a delta connection needs two or three phases"
                                   : "the bus has no ground, so an inverter needs two or three phases");
    }
    if (!is_delta && !bus.grounded) {
        refuse(pv, "the bus has no ground, so it cannot take a wye connection");
    }

    system.terminal.bus =
        static_cast<int>(std::ranges::find(feeder.buses, bus.name, &feeder::Bus::name) - feeder.buses.begin());
    for (const int node : nodes) {
        system.terminal.nodes.push_back(network.nodes[node].conductor);
    }
    if (!is_delta) {
        system.terminal.nodes.push_back(neutral_conductor(network, bus));
    }
    system.connection = is_delta ? Connection::delta : Connection::wye;
    system.phases = is_delta && nodes.size() == 2 ? 1 : static_cast<int>(nodes.size());
    const bool is_line_to_line = nodes.size() > 1 || feeder.balanced;
    system.kv = bus.base_kv * (is_delta && is_split ? 2 : is_line_to_line ? std::numbers::sqrt3 : 1);
}

} // namespace

void add_pv_systems(Feeder& feeder, std::span<AddedPv> added, const Network& network,
                    std::span<const Complex> voltage) {
    std::set<std::string> taken;
    for (const feeder::PvSystem& system : feeder.pv_systems) {
        taken.insert(system.name);
    }
    for (AddedPv& pv : added) {
        feeder::PvSystem system;
        connect(system, pv, feeder, network, voltage);
        choose_name(pv, taken);
        system.name = pv.name;
        system.origin = pv.origin;
        system.pmpp = pv.kw;
        system.kva = system.kvar_max = system.kvar_max_absorbed = pv.kva;
        system.vmin_pu = added_pv_voltage.low;
        system.vmax_pu = added_pv_voltage.high;
        feeder.pv_systems.push_back(std::move(system));
    }
}

std::string terminal_name(const Feeder& feeder, const feeder::Terminal& terminal) {
    std::string name = feeder.buses[terminal.bus].name;
    for (const int node : terminal.nodes) {
        name += "." + std::to_string(node);
    }
    return name;
}

} // namespace voltcone
