#include "model/probes.hpp"

#include <algorithm>

namespace voltcone {
namespace {

void add_weight(Probe& probe, int node, Complex weight) {
    if (node == ground || weight == 0.0) {
        return;
    }
    const auto known = std::ranges::find(probe.weights, node, &std::pair<int, Complex>::first);
    if (known == probe.weights.end()) {
        probe.weights.emplace_back(node, weight);
    } else {
        known->second += weight;
    }
}

bool can_move(const Branch& branch) {
    return branch.capacitor != none || std::ranges::any_of(branch.taps, [](int tap) { return tap != none; });
}

bool is_shunt_capacitor(const Network& network, const Branch& branch) {
    const auto bus_of = [&](int node) { return node == ground ? none : network.nodes[node].bus; };
    const int bus = bus_of(std::ranges::max(branch.nodes));
    return branch.kind == Branch::Kind::capacitor &&
           std::ranges::all_of(branch.nodes, [&](int node) { return node == ground || bus_of(node) == bus; });
}

} // namespace

void add_scaled(Probe& sum, const Probe& more, Complex factor) {
    for (const auto& [node, weight] : more.weights) {
        add_weight(sum, node, factor * weight);
    }
}

Probe probe_of_row(const ComplexMatrix& matrix, int row, const std::vector<int>& nodes) {
    Probe probe;
    for (int column = 0; column < std::ssize(nodes); ++column) {
        add_weight(probe, nodes[column], matrix(row, column));
    }
    return probe;
}

void add_square(LimitForm& form, Probe probe, double weight) {
    const int index = static_cast<int>(form.probes.size());
    form.probes.push_back(std::move(probe));
    form.terms.push_back({index, index, weight});
}

std::vector<SourceConductor> source_conductors(const Network& network) {
    std::vector<SourceConductor> conductors;
    for (int source = 0; source < std::ssize(network.sources); ++source) {
        for (const int node : network.sources[source].nodes) {
            if (node != ground) {
                conductors.push_back({source, node});
            }
        }
    }
    return conductors;
}

CurrentProbes::CurrentProbes(const Network& network)
    : network_(network), ends_(network.nodes.size()), sources_(network.nodes.size()), has_leg_(network.nodes.size()) {
    for (int branch = 0; branch < std::ssize(network.branches); ++branch) {
        const std::vector<int>& nodes = network.branches[branch].nodes;
        for (int column = 0; column < std::ssize(nodes); ++column) {
            if (nodes[column] != ground) {
                ends_[nodes[column]].push_back({branch, column});
            }
        }
    }
    int conductor = 0;
    for (const SourceConductor& source : source_conductors(network)) {
        sources_[source.node].push_back(conductor++);
    }
    for (const Leg& leg : network.legs) {
        for (const int node : {leg.from, leg.to}) {
            if (node != ground) {
                has_leg_[node] = true;
            }
        }
    }
}

Probe CurrentProbes::of_fixed(End end) const {
    const Branch& branch = network_.branches[end.branch];
    return probe_of_row(admittance(branch, network_.settings), end.column, branch.nodes);
}

template <class Skip>
std::optional<std::vector<Probe>> CurrentProbes::delivered(int node, const Skip& is_skipped) const {
    Probe sum;
    for (const End& end : ends_[node]) {
        if (is_skipped(end)) {
            continue;
        }
        if (can_move(network_.branches[end.branch])) {
            return std::nullopt;
        }
        add_scaled(sum, of_fixed(end), -1);
    }
    std::vector<Probe> parts;
    if (!sum.weights.empty()) {
        parts.push_back(std::move(sum));
    }
    for (const int conductor : sources_[node]) {
        parts.push_back({{}, conductor});
    }
    return parts;
}

std::optional<Probe> CurrentProbes::into_branch(int branch, int column) const {
    if (!can_move(network_.branches[branch])) {
        return of_fixed({branch, column});
    }
    const int node = network_.branches[branch].nodes[column];
    if (node == ground || has_leg_[node]) {
        return std::nullopt;
    }
    const auto parts = delivered(node, [&](End end) { return end.branch == branch && end.column == column; });
    if (!parts || parts->size() > 1) {
        return std::nullopt;
    }
    return parts->empty() ? Probe{} : parts->front();
}

std::optional<std::vector<Probe>> CurrentProbes::into_shunts(int node) const {
    return delivered(node, [&](End end) { return is_shunt_capacitor(network_, network_.branches[end.branch]); });
}

bool CurrentProbes::has_capacitor(int node) const {
    return std::ranges::any_of(ends_[node],
                               [&](End end) { return is_shunt_capacitor(network_, network_.branches[end.branch]); });
}

} // namespace voltcone
