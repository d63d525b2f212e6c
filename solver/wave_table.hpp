// What lets one large feeder fill a device: a shallow order of elimination, and the waves of items that can run at
// once.
#pragma once

#include "kernels/memory.hpp"
#include "kernels/waves.hpp"

#include <functional>
#include <vector>

namespace voltcone {

/// The turn of each vertex in an order that eliminates, round by round, vertices of low degree that neither are
/// neighbours nor share one. That takes a third off the chains of a tree in each round, so the rounds go with the
/// logarithm of its size. The vertices of `last` go last.
std::vector<int> shallow_turns(std::vector<std::vector<int>> neighbours, const std::vector<int>& last);

class WaveTable {
  public:
    WaveTable() = default;
    /// Puts each item in the first wave after those of all earlier items that touch any of the same places.
    WaveTable(int items, int places, const std::function<std::vector<int>(int)>& touched_by);
    /// For items that only add to their places: each goes in the first wave in which those are free.
    static WaveTable in_any_order(int items, int places, const std::function<std::vector<int>(int)>& touched_by);
    /// From the wave of each item. One whose wave is negative is left out.
    explicit WaveTable(const std::vector<int>& wave_of);

    kernels::Waves view() const { return {static_cast<int>(start_.size()) - 1, start_.data(), items_.data()}; }

  private:
    std::vector<int> start_{0};
    kernels::Buffer<int> items_;
};

} // namespace voltcone
