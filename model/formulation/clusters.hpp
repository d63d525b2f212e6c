// A network's nodes as a tree of small clusters.
//
// A node's depth is the fewest branches between it and a source. Two nodes of one depth share a cluster if they are of
// one bus or are joined through nodes of that depth or deeper. So every cluster has one parent, whatever the network.
// On a radial feeder a cluster is a bus, or the two lower buses of a three-winding transformer; a mesh widens them.
#pragma once

#include "model/problem.hpp"

#include <optional>
#include <vector>

namespace voltcone {

struct Cluster {
    int parent = none;
    std::vector<int> nodes;
    std::vector<int> branches; ///< Those from the parent and those within the cluster.
};

struct ClusterTree {
    std::vector<Cluster> clusters; ///< Parents first.
    std::vector<int> cluster_of;   ///< Per node.
    std::vector<int> place_of;     ///< Per node: its place in its cluster.
};

/// Nothing if a node is cut off from every source, or if a leg or limit joins nodes of different depths.
std::optional<ClusterTree> cluster_nodes(const Problem& problem);

} // namespace voltcone
