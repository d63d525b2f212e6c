#pragma once

#include "solver/discrete/switching_plan.hpp"

namespace voltcone::discrete {

/// value + slopes . (positions - at).
struct Plane {
    Positions at;
    double value = 0;
    std::vector<double> slopes;
};

/// One step's subproblem, to first order in the positions of the switches.
struct Linearisation {
    Plane cost;                     ///< The optimality cut.
    std::optional<Plane> violation; ///< The feasibility cut, where the limits are not held.
    /// Per switch and limit: the voltage's change per position, with the dispatch held.
    std::vector<std::vector<double>> voltage_slopes;
    /// Per limit: how far the switches may raise, and lower, the voltage if the dispatch does all it can to undo that.
    std::vector<double> room_above;
    std::vector<double> room_below;
};

} // namespace voltcone::discrete
