#include "model/study/corners.hpp"

#include "model/disjoint_sets.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace voltcone {
namespace {

bool is_phase(const Network& network, int node) {
    return node != ground && !network.nodes[node].neutral;
}

/// The phase conductors at the ends of one line conductor or transformer coil.
std::vector<int> ends_of(const Network& network, const Branch& branch, int row) {
    std::vector<int> nodes;
    for (int column = 0; column < std::ssize(branch.nodes); ++column) {
        if (branch.incidence(row, column) != 0.0 && is_phase(network, branch.nodes[column])) {
            nodes.push_back(branch.nodes[column]);
        }
    }
    return nodes;
}

/// Of one or two phases, counted from 0.
int leading(const std::set<int>& phases) {
    return phases == std::set{0, 2} ? 2 : *phases.begin();
}

int own_phase(const Network& network, int node) {
    return (network.nodes[node].conductor + 2) % 3;
}

/// Per node, from 0. The conductors 1 and 2 of a split-phase service both hang on the phase of its transformer.
std::vector<int> primary_phases(const Network& network) {
    constexpr int most_coils = 3; // Of a single-phase unit.
    const auto base_kv = [&](int node) { return network.buses[network.nodes[node].bus].base_kv; };
    DisjointSets wires(network.nodes.size());
    std::vector<std::pair<int, int>> fed; // A node, and the phase that feeds it.
    for (const Branch& branch : network.branches) {
        const bool is_unit = branch.kind == Branch::Kind::transformer && branch.incidence.rows() <= most_coils;
        const std::vector<int> primary = is_unit ? ends_of(network, branch, 0) : std::vector<int>();
        std::set<int> phases;
        std::ranges::for_each(primary, [&](int node) { phases.insert(own_phase(network, node)); });
        for (int row = 0; row < branch.incidence.rows(); ++row) {
            const std::vector<int> ends = ends_of(network, branch, row);
            for (const int node : ends) {
                if (branch.kind == Branch::Kind::line) {
                    wires.join(ends.front(), node);
                } else if (!primary.empty() && 2 * base_kv(node) < base_kv(primary.front())) {
                    fed.emplace_back(node, leading(phases));
                }
            }
        }
    }
    std::map<int, int> of_wire;
    for (const auto& [node, phase] : fed) {
        of_wire.emplace(wires.find(node), phase);
    }
    std::vector<int> result(network.nodes.size());
    for (int node = 0; node < std::ssize(result); ++node) {
        const auto found = of_wire.find(wires.find(node));
        result[node] = found == of_wire.end() ? own_phase(network, node) : found->second;
    }
    return result;
}

} // namespace

std::string whole_name(const PreparedStudy& prepared, const Device& device) {
    const std::string prefix = device.name.substr(0, device.name.find('.') + 1);
    const auto part = prepared.phase_parts.find(device.name.substr(prefix.size()));
    return device.kind == Device::Kind::pv && part != prepared.phase_parts.end() ? prefix + part->second : device.name;
}

std::vector<CornerGroup> corner_groups(const PreparedStudy& prepared) {
    const Network& network = prepared.network();
    std::map<std::string, std::set<int>> nodes_of;
    for (const Leg& leg : network.legs) {
        for (const int node : {leg.from, leg.to}) {
            if (const Device& device = network.devices[leg.device];
                device.kind == Device::Kind::pv && is_phase(network, node)) {
                nodes_of[whole_name(prepared, device)].insert(node);
            }
        }
    }
    const std::vector<int> phase_of = primary_phases(network);
    std::vector<CornerGroup> groups(network.devices.size(), CornerGroup::loads);
    for (const int device : prepared.inverters) {
        const std::set<int>& nodes = nodes_of[whole_name(prepared, network.devices[device])];
        std::set<int> phases;
        std::ranges::for_each(nodes, [&](int node) { phases.insert(phase_of[node]); });
        groups[device] = prepared.feeder.balanced || nodes.empty() || nodes.size() > 2
                             ? CornerGroup::three_phase_pv
                             : static_cast<CornerGroup>(static_cast<int>(CornerGroup::pv_on_a) + leading(phases));
    }
    return groups;
}

} // namespace voltcone
