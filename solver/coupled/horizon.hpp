// The state of a horizon whose steps are tied together.
#pragma once

#include "model/coupling.hpp"
#include "solver/newton/operating_point.hpp"

#include <vector>

namespace voltcone::coupled {

/// Which way a store with losses is held to run in a step. If either, a program may waste energy by doing both.
enum class Direction : signed char { either, charging, discharging };
using Directions = std::vector<std::vector<Direction>>; ///< Per store and step.

/// What lets each step be solved, and bounded, alone.
struct Prices {
    std::vector<std::vector<double>> energy; ///< Per store and step: the worth of what the step adds.
    /// Per step: the part of the peaks' cost that it bears, on the squares of the limits, in their order.
    std::vector<std::vector<Multiplier>> peak;
};

struct HorizonPoint {
    std::vector<OperatingPoint> steps; ///< Their multipliers leave out the prices of the peaks.
    Prices prices;
    Directions directions;
};

/// The square of each limit's magnitude, per step.
using Squares = std::vector<std::vector<double>>;

} // namespace voltcone::coupled
