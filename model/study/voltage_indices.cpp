#include "model/study/voltage_indices.hpp"

#include "model/study/limits.hpp"

#include <algorithm>
#include <map>
#include <numbers>

namespace voltcone {
namespace {

using NodePair = std::pair<int, int>; ///< The higher number first, so that ground comes last.

NodePair node_pair(int first, int second) {
    return {std::max(first, second), std::min(first, second)};
}

double squared(Complex value) {
    return value.real() * value.real() + value.imag() * value.imag();
}

/// Per bus: the fewest branches between it and a source.
std::vector<int> depths_of(const Network& network) {
    std::vector<std::vector<int>> neighbours(network.buses.size());
    for (const Branch& branch : network.branches) {
        int first = none;
        for (const int node : branch.nodes) {
            const int bus = node == ground ? first : network.nodes[node].bus;
            first = first == none ? bus : first;
            if (bus != first) {
                neighbours[first].push_back(bus);
                neighbours[bus].push_back(first);
            }
        }
    }
    std::vector<int> depths(network.buses.size(), none);
    std::vector<int> queue;
    const auto reach = [&](int bus, int depth) {
        if (depths[bus] == none) {
            depths[bus] = depth;
            queue.push_back(bus);
        }
    };
    for (const Source& source : network.sources) {
        if (!source.nodes.empty() && !source.admittance.isZero(0)) {
            reach(network.nodes[source.nodes.front()].bus, 0);
        }
    }
    for (std::size_t next = 0; next < queue.size(); ++next) { // NOLINT(modernize-loop-convert): the queue grows
        for (const int bus : neighbours[queue[next]]) {
            reach(bus, depths[queue[next]] + 1);
        }
    }
    return depths;
}

/// Every voltage that the indices look at, with a weight of zero.
std::map<NodePair, int> measured_pairs(const Network& network) {
    std::map<NodePair, int> pairs;
    for (const Bus& bus : network.buses) {
        const std::vector<int> nodes = phase_nodes(network, bus);
        for (const int node : nodes) {
            for (const int other : nodes) {
                if (bus.grounded || other != node) {
                    pairs.emplace(node_pair(node, bus.grounded ? ground : other), 0);
                }
            }
        }
    }
    return pairs;
}

/// A line's nodes are those of its first end, then those of its second; an open conductor lies on ground.
void add_drops(std::map<NodePair, int>& weights, const Network& network, const Branch& line,
               const std::vector<int>& depths) {
    const std::size_t conductors = line.nodes.size() / 2;
    const auto measured = [&](std::size_t end, std::size_t k, std::size_t l) {
        const int from = line.nodes[end * conductors + k];
        const int to = line.nodes[end * conductors + l];
        return from == ground || to == ground ? weights.end() : weights.find(node_pair(from, k == l ? ground : to));
    };
    const auto depth = [&](const NodePair& pair) { return depths[network.nodes[pair.first].bus]; };
    for (std::size_t k = 0; k < conductors; ++k) {
        for (std::size_t l = k; l < conductors; ++l) {
            const auto first = measured(0, k, l);
            const auto second = measured(1, k, l);
            if (first != weights.end() && second != weights.end()) {
                const int sign = depth(first->first) <= depth(second->first) ? 1 : -1;
                first->second += sign;
                second->second -= sign;
            }
        }
    }
}

} // namespace

IndexMeter::IndexMeter(const Network& network, bool balanced) : phases_per_node_(balanced ? 3 : 1) {
    std::map<NodePair, int> weights = measured_pairs(network);
    const std::vector<int> depths = depths_of(network);
    for (const Branch& branch : network.branches) {
        if (branch.kind == Branch::Kind::line) {
            add_drops(weights, network, branch, depths);
        }
    }
    for (const auto& [pair, weight] : weights) {
        gauges_.push_back({pair.first, pair.second, weight});
    }
    for (const Bus& bus : network.buses) {
        std::vector<int> nodes = phase_nodes(network, bus);
        std::erase_if(nodes, [&](int node) { return network.nodes[node].conductor > 3; });
        if (nodes.size() == 3) {
            three_phase_buses_.push_back({nodes[0], nodes[1], nodes[2]});
        }
    }
}

VoltageIndices IndexMeter::measure(std::span<const Complex> voltage) const {
    double magnitude = 0;
    double drop = 0;
    for (const auto& [from, to, drop_weight] : gauges_) {
        const double v = std::sqrt(to == ground ? squared(voltage[from]) : squared(voltage[from] - voltage[to]) / 3);
        magnitude += (1 - v) * (1 - v);
        drop += drop_weight * v;
    }
    double worst = 0;
    for (const auto& [a, b, c] : three_phase_buses_) {
        const Complex common = voltage[a] - 0.5 * (voltage[b] + voltage[c]);
        const Complex across = std::numbers::sqrt3 / 2 * (voltage[b] - voltage[c]);
        const Complex turned(-across.imag(), across.real());
        // The larger is the positive sequence, in whichever order the bus has its phases.
        const auto [negative, positive] = std::minmax({squared(common + turned), squared(common - turned)});
        worst = positive > 0 ? std::max(worst, negative / positive) : worst;
    }
    return {phases_per_node_ * magnitude, phases_per_node_ * drop, 100 * std::sqrt(worst)};
}

} // namespace voltcone
