#include "model/study/placement.hpp"

#include "model/study/limits.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <numbers>

namespace voltcone {
namespace {

using feeder::Connection;

bool is_name_character(char c) {
    return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '-';
}

const Bus& find_bus(const DeviceTable& table, std::string_view kind, const std::string& name, const Network& network) {
    const auto found = std::ranges::find(network.buses, name, &Bus::name);
    if (found == network.buses.end()) {
        std::vector<std::string> names(network.buses.size());
        std::ranges::transform(network.buses, names.begin(), &Bus::name);
        refuse(table, kind, "the feeder has no energised bus " + text::quote(name) + text::suggestion(name, names));
    }
    return *found;
}

/// The nodes that a list such as ".1.3" names, or all the bus's phases for an empty one.
std::vector<int> find_nodes(const DeviceTable& table, std::string_view kind, std::string_view list,
                            const Network& network, const Bus& bus) {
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
            refuse(table, kind, fmt::format("the bus has no phase {}, only {}", text::quote(word), known));
        }
        if (std::ranges::find(nodes, *found) != nodes.end()) {
            refuse(table, kind, "phase " + word + " is named twice");
        }
        nodes.push_back(*found);
    }
    if (nodes.empty() || nodes.size() > 3) {
        refuse(
            table, kind,
            fmt::format("a device has one to three phases, not {}; name them, as in \"{}.1\"", nodes.size(), bus.name));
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

} // namespace

void refuse(const DeviceTable& table, std::string_view kind, const std::string& cause) {
    throw InputError(table.origin,
                     fmt::format("[[{}]]{}", kind, table.bus.empty() ? "" : " at " + text::quote(table.bus)), cause);
}

void connect(feeder::Device& device, const DeviceTable& table, std::string_view kind, const Feeder& feeder,
             const Network& network, std::span<const Complex> voltage) {
    const std::string written = text::lower(text::trim(table.bus));
    const Bus& bus = find_bus(table, kind, written.substr(0, written.find('.')), network);
    const std::vector<int> nodes =
        find_nodes(table, kind, std::string_view(written).substr(bus.name.size()), network, bus);
    const bool is_split = bus.grounded && is_centre_tap(nodes, voltage);
    const bool is_delta = table.connection == PvConnection::delta ||
                          (table.connection == PvConnection::automatic && (!bus.grounded || is_split));
    if (is_delta && nodes.size() == 1) {
        refuse(table, kind,
               feeder.balanced ? "a MATPOWER case is balanced, and has no delta connection"
               : bus.grounded  ? "a delta connection needs two or three phases"
                               : "the bus has no ground, so a device needs two or three phases");
    }
    if (!is_delta && !bus.grounded) {
        refuse(table, kind, "the bus has no ground, so it cannot take a wye connection");
    }

    device.terminal.bus =
        static_cast<int>(std::ranges::find(feeder.buses, bus.name, &feeder::Bus::name) - feeder.buses.begin());
    for (const int node : nodes) {
        device.terminal.nodes.push_back(network.nodes[node].conductor);
    }
    if (!is_delta) {
        device.terminal.nodes.push_back(neutral_conductor(network, bus));
    }
    device.connection = is_delta ? Connection::delta : Connection::wye;
    device.phases = is_delta && nodes.size() == 2 ? 1 : static_cast<int>(nodes.size());
    const bool is_line_to_line = nodes.size() > 1 || feeder.balanced;
    device.kv = bus.base_kv * (is_delta && is_split ? 2 : is_line_to_line ? std::numbers::sqrt3 : 1);
    device.origin = table.origin;
    device.vmin_pu = added_voltage.low;
    device.vmax_pu = added_voltage.high;
}

// A default name comes from the bus, not the table's position, since random draws follow the name.
std::string choose_name(const DeviceTable& table, std::string_view kind, std::string_view noun,
                        std::set<std::string>& taken) {
    if (table.name.size() > 1) {
        refuse(table, kind, "a table with a bus adds one device, so it takes one name");
    }
    std::string name = table.name.empty() ? "" : text::lower(table.name.front());
    if (name.empty()) {
        std::string stem = fmt::format("{}_{}", kind, text::lower(text::trim(table.bus)));
        std::ranges::replace_if(stem, std::not_fn(is_name_character), '_');
        name = stem;
        for (int copy = 2; taken.contains(name); ++copy) {
            name = fmt::format("{}-{}", stem, copy);
        }
    }
    if (!std::ranges::all_of(name, is_name_character)) {
        refuse(table, kind, "the name " + text::quote(name) + " may have only letters, digits, _ and -");
    }
    if (!taken.insert(name).second) {
        refuse(table, kind, fmt::format("another {} is named {}", noun, text::quote(name)));
    }
    return name;
}

} // namespace voltcone
