#pragma once

#include "kernels/flow/jobs.hpp"
#include "solver/wave_table.hpp"

#include <utility>
#include <vector>

namespace voltcone {

/// An order in which to eliminate the nodes of a graph, and the pattern that the factor then has.
class Elimination {
  public:
    using Edge = std::pair<int, int>;

    /// Nodes of one group stay together. Groups go by least degree, so a tree goes from its leaves, and `last` last.
    /// With `in_waves` they go in a shallow order instead, and the pattern has its waves.
    Elimination(const std::vector<int>& group_of_node, const std::vector<Edge>& edges, const std::vector<int>& last,
                bool in_waves = false);

    int size() const { return static_cast<int>(position_.size()); }
    /// Where a node stands in the order. A negative node, which is ground, stands after the last.
    int position(int node) const { return node < 0 ? size() : position_[node]; }
    /// The entry that joins two positions, in either order; -1 if one is ground or they are the same.
    int entry(int first, int second) const;
    kernels::NodePair pair(int from_node, int to_node) const;
    int longest_column() const { return longest_column_; }
    bool has_waves() const { return waves_.view().count > 0; }
    kernels::Pattern pattern() const;

  private:
    void find_pattern(const std::vector<Edge>& edges);

    std::vector<int> position_;
    kernels::Buffer<int> start_;
    kernels::Buffer<int> rows_;
    kernels::Buffer<int> updates_;
    kernels::Buffer<int> first_update_;
    WaveTable waves_;
    int longest_column_ = 0;
};

} // namespace voltcone
