// A place on the map for every bus, whether the feeder's files give all, some or none.
#pragma once

#include "solver/results/stored_network.hpp"

#include <vector>

namespace voltcone {

struct BusLayout {
    std::vector<double> x;
    std::vector<double> y;
    int given = 0; ///< How many buses keep their own coordinates. With 0, it is a diagram of the tree.
};

/// `x` and `y` are NaN for a bus without coordinates. They are used if at least a fifth of the buses have some.
BusLayout lay_out_buses(const BusTree& tree, const std::vector<double>& x, const std::vector<double>& y);

} // namespace voltcone
