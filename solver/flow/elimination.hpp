#pragma once

#include "kernels/flow/jobs.hpp"

#include <utility>
#include <vector>

namespace voltcone {

/// An order in which to eliminate the nodes of a graph, and the pattern that the factor then has.
class Elimination {
  public:
    using Edge = std::pair<int, int>;

    /// Nodes of one group stay together. Groups go by least degree, so a tree goes from its leaves, and `last` last.
    Elimination(const std::vector<int>& group_of_node, const std::vector<Edge>& edges, const std::vector<int>& last);

    int size() const { return static_cast<int>(position_.size()); }
    /// Where a node stands in the order. A negative node, which is ground, stands after the last.
    int position(int node) const { return node < 0 ? size() : position_[node]; }
    /// The entry that joins two positions, in either order; -1 if one is ground or they are the same.
    int entry(int first, int second) const;
    kernels::NodePair pair(int from_node, int to_node) const;
    int longest_column() const { return longest_column_; }
    kernels::Pattern pattern() const;

  private:
    void find_pattern(const std::vector<Edge>& edges);

    std::vector<int> position_;
    std::vector<int> start_;
    std::vector<int> rows_;
    std::vector<int> updates_;
    int longest_column_ = 0;
};

} // namespace voltcone
