#include "model/study/limits.hpp"

#include "model/study/selection.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <set>

namespace voltcone {
namespace {

using Kind = VoltageLimit::Kind;

/// Which limit applies to each bus, if any.
std::vector<std::optional<Kind>> classify_buses(const Network& network) {
    std::vector<std::optional<Kind>> kinds(network.buses.size(), Kind::elsewhere);
    const auto mark = [&](int node, std::optional<Kind> kind) {
        if (node != ground) {
            kinds[network.nodes[node].bus] = kind;
        }
    };
    for (const Source& source : network.sources) {
        for (const int node : source.nodes) {
            mark(node, std::nullopt);
        }
    }
    for (const Leg& leg : network.legs) {
        mark(leg.from, Kind::served);
        mark(leg.to, Kind::served);
    }
    return kinds;
}

void add_bus_limits(std::vector<VoltageLimit>& rows, const Network& network, const Bus& bus, Kind kind, Range range) {
    const std::vector<int> nodes = phase_nodes(network, bus);
    for (std::size_t first = 0; first < nodes.size(); ++first) {
        if (bus.grounded) {
            const double base = network.nodes[nodes[first]].high_leg ? std::numbers::sqrt3 : 1;
            rows.push_back({kind, nodes[first], ground, base, range.low, range.high});
            continue;
        }
        for (std::size_t second = first + 1; second < nodes.size(); ++second) {
            rows.push_back({kind, nodes[first], nodes[second], std::numbers::sqrt3, range.low, range.high});
        }
    }
}

/// Legs that share their nodes and their rated voltage share a row.
void add_leg_limits(std::vector<VoltageLimit>& rows, const Network& network, Range range) {
    std::map<std::pair<int, int>, std::vector<double>> across_bases;
    std::set<std::pair<int, int>> served;
    for (const VoltageLimit& row : rows) {
        served.insert(std::minmax(row.from, row.to));
    }
    for (const Leg& leg : network.legs) {
        const std::pair<int, int> ends = std::minmax(leg.from, leg.to);
        if (served.contains(ends) || leg.from == leg.to) {
            continue;
        }
        if (auto& bases = across_bases[ends]; std::ranges::find(bases, leg.rated_voltage) == bases.end()) {
            bases.push_back(leg.rated_voltage);
            const bool is_reversed = leg.from == ground;
            rows.push_back({Kind::across, is_reversed ? leg.to : leg.from, is_reversed ? leg.from : leg.to,
                            leg.rated_voltage, range.low, range.high});
        }
    }
}

} // namespace

std::vector<int> phase_nodes(const Network& network, const Bus& bus) {
    std::vector<int> nodes = bus.nodes;
    std::erase_if(nodes, [&](int node) { return network.nodes[node].neutral; });
    return nodes;
}

std::vector<VoltageLimit> voltage_limits(const Network& network, const Study::Limits& limits) {
    std::vector<VoltageLimit> rows;
    const auto kinds = classify_buses(network);
    for (std::size_t bus = 0; bus < kinds.size(); ++bus) {
        if (const auto kind = kinds[bus]) {
            add_bus_limits(rows, network, network.buses[bus], *kind,
                           kind == Kind::served ? limits.voltage : limits.voltage_elsewhere);
        }
    }
    add_leg_limits(rows, network, limits.voltage_across);
    return rows;
}

void set_voltage_costs(const Study& study, const Network& network, std::vector<VoltageLimit>& rows) {
    std::vector<std::optional<Range>> own_bands(network.buses.size());
    std::vector<std::string> names(study.band.empty() ? 0 : network.buses.size());
    std::transform(network.buses.begin(), network.buses.begin() + std::ssize(names), names.begin(),
                   [](const Bus& bus) { return bus.name; });
    for (const BandTable& table : study.band) {
        const std::vector<bool> chosen = select_names(table.bus, names, table.origin, "bus");
        for (std::size_t bus = 0; bus < chosen.size(); ++bus) {
            own_bands[bus] = chosen[bus] ? table.range : own_bands[bus];
        }
    }
    // A case's cost is that of an hour at base_kva.
    for (VoltageLimit& row : rows) {
        if (row.form) {
            continue;
        }
        const std::optional<Range>& own = own_bands[network.nodes[row.from].bus];
        if (row.kind == Kind::served || (row.kind == Kind::elsewhere && own)) {
            const Range band = own.value_or(study.targets.band);
            row.cost = {study.objective.voltage_band / base_kva, band.low, band.high,
                        row.kind == Kind::served ? study.objective.voltage_deviation / base_kva : 0,
                        study.targets.reference};
        }
    }
}

std::string limit_key(VoltageLimit::Kind kind) {
    constexpr std::array keys{"limits.voltage",           "limits.voltage_elsewhere",   "limits.voltage_across",
                              "limits.current",           "limits.neutral_amps",        "limits.line_loss_kw",
                              "limits.unbalance_percent", "limits.source_power_factor", "limits.capacitor_power_factor",
                              "controls.generators"};
    return keys.at(static_cast<std::size_t>(kind));
}

std::string limit_name(const Network& network, const VoltageLimit& limit) {
    if (limit.form) {
        return limit.form->name;
    }
    return network.nodes[limit.from].name + (limit.to == ground ? "" : "-" + network.nodes[limit.to].name);
}

} // namespace voltcone
