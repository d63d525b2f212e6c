#pragma once

#include <numeric>
#include <vector>

namespace voltcone {

/// A partition of 0, 1, ..., size - 1, each set known by one of its members.
class DisjointSets {
  public:
    explicit DisjointSets(std::size_t size) : parents_(size) { std::iota(parents_.begin(), parents_.end(), 0); }

    int find(int item) {
        while (parents_[item] != item) {
            parents_[item] = parents_[parents_[item]];
            item = parents_[item];
        }
        return item;
    }

    void join(int first, int second) { parents_[find(second)] = find(first); }

  private:
    std::vector<int> parents_;
};

} // namespace voltcone
