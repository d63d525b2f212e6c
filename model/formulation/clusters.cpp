#include "model/formulation/clusters.hpp"

#include "model/disjoint_sets.hpp"

#include <algorithm>

namespace voltcone {
namespace {

struct Search {
    std::vector<int> order;   ///< The nodes by rising depth.
    std::vector<int> depth;   ///< Per node.
    std::vector<int> through; ///< Per node: the one that it was reached from.
    std::vector<std::vector<int>> branches_at;
};

Search search_from_sources(const Network& network) {
    const std::size_t count = network.nodes.size();
    Search search{{}, std::vector(count, none), std::vector(count, none), std::vector<std::vector<int>>(count)};
    const auto reach = [&](const std::vector<int>& nodes, int from) {
        for (const int node : nodes) {
            if (node != ground && search.depth[node] == none) {
                search.depth[node] = from == none ? 0 : search.depth[from] + 1;
                search.through[node] = from;
                search.order.push_back(node);
            }
        }
    };
    for (int b = 0; b < std::ssize(network.branches); ++b) {
        for (const int node : network.branches[b].nodes) {
            if (node != ground) {
                search.branches_at[node].push_back(b);
            }
        }
    }
    for (const Source& source : network.sources) {
        reach(source.nodes, none);
    }
    for (std::size_t next = 0; next < search.order.size(); ++next) {
        const int node = search.order[next];
        for (const int b : search.branches_at[node]) {
            reach(network.branches[b].nodes, node);
        }
    }
    return search;
}

/// Per node, a label that it shares with the others of its depth that belong in its cluster.
std::vector<int> label_layers(const Network& network, const Search& search) {
    DisjointSets sets(network.nodes.size());
    std::vector<int> label(network.nodes.size());
    for (auto first = search.order.rbegin(); first != search.order.rend();) {
        const int depth = search.depth[*first];
        const auto last = std::find_if(first, search.order.rend(), [&](int n) { return search.depth[n] != depth; });
        const auto join_below = [&](int node, const std::vector<int>& others) {
            for (const int other : others) {
                if (other != ground && search.depth[other] >= depth) {
                    sets.join(node, other);
                }
            }
        };
        std::for_each(first, last, [&](int node) {
            join_below(node, network.buses[network.nodes[node].bus].nodes);
            for (const int b : search.branches_at[node]) {
                join_below(node, network.branches[b].nodes);
            }
        });
        std::for_each(first, last, [&](int node) { label[node] = sets.find(node); });
        first = last;
    }
    return label;
}

} // namespace

std::optional<ClusterTree> cluster_nodes(const Problem& problem) {
    const Network& network = problem.network;
    const std::size_t count = network.nodes.size();
    const Search search = search_from_sources(network);
    if (search.order.size() != count) {
        return std::nullopt;
    }
    const std::vector<int> label = label_layers(network, search);

    ClusterTree tree{{}, std::vector(count, none), std::vector(count, none)};
    std::vector<int> latest(count, none); // Per label: its cluster at the depth where it was last seen.
    for (const int node : search.order) {
        int& cluster = latest[label[node]];
        if (cluster == none || search.depth[tree.clusters[cluster].nodes.front()] != search.depth[node]) {
            cluster = static_cast<int>(tree.clusters.size());
            const int above = search.through[node];
            tree.clusters.push_back({above == none ? none : tree.cluster_of[above], {}, {}});
        }
        tree.cluster_of[node] = cluster;
        tree.place_of[node] = static_cast<int>(tree.clusters[cluster].nodes.size());
        tree.clusters[cluster].nodes.push_back(node);
    }
    for (int b = 0; b < std::ssize(network.branches); ++b) {
        int deepest = none;
        for (const int node : network.branches[b].nodes) {
            deepest = std::max(deepest, node == ground ? none : tree.cluster_of[node]);
        }
        if (deepest != none) {
            tree.clusters[deepest].branches.push_back(b);
        }
    }

    const auto is_split = [&](const auto& pair) {
        return pair.from != ground && pair.to != ground && tree.cluster_of[pair.from] != tree.cluster_of[pair.to];
    };
    if (std::ranges::any_of(network.legs, is_split) || std::ranges::any_of(problem.limits, is_split)) {
        return std::nullopt;
    }
    return tree;
}

} // namespace voltcone
