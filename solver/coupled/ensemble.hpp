// Cases of several scenarios and topologies that are solved as one.
#pragma once

#include "solver/newton/local_model.hpp"

#include <span>
#include <vector>

namespace voltcone {

/// One topology, ready for power flows. All of a study's have the same devices, taps and capacitors.
struct Grid {
    const Problem* problem = nullptr;
    const FlowModel* flow = nullptr;
    std::shared_ptr<const LocalModel> model{}; ///< May be null.
};

/// Where a case belongs.
struct Place {
    int step = 0;
    int grid = 0;
    double weight = 1; ///< Of its cost. Those of a step sum to 1.
};

/// Those of one scenario.
std::vector<Place> consecutive_places(std::size_t steps);

/// Work that can lie side by side in the lanes.
struct Pack {
    int grid = 0;
    std::vector<int> items;
};

/// Sorts the indices of `cases`, which are themselves indices of places, into packs of at most `most`.
std::vector<Pack> packs_of(std::span<const Place> places, std::span<const int> cases, std::size_t most);

} // namespace voltcone
