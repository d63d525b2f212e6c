// The optimisation problem in per unit. A Problem holds what all cases of a study share, and a Case the rest.
#pragma once

#include "model/network.hpp"

#include <vector>

namespace voltcone {

/// How far past a limit a voltage may lie and still count as within it.
inline constexpr double voltage_tolerance = 1e-5;

/// low <= |V_from - V_to| / base <= high.
struct VoltageLimit {
    enum class Kind { served, elsewhere, across }; ///< limits.voltage, voltage_elsewhere and voltage_across.
    Kind kind = Kind::served;
    int from = 0;
    int to = ground;
    double base = 1;
    double low = 0;
    double high = infinity;
};

/// The outputs P + jQ that an inverter may be set to in one case; generation is positive. A convex set, never empty.
struct Capability {
    double min_real = 0;
    double max_real = 0;
    double min_reactive = 0;
    double max_reactive = 0;
    double apparent = 0;
    double max_ratio = infinity; ///< |Q| <= max_ratio P.
};

struct Problem {
    Network network;
    Settings settings; ///< Those of the taps and capacitors that the study holds fixed.
    /// The two nodes of every leg are those of some limit, in either order, so every leg's voltage has a range.
    std::vector<VoltageLimit> limits;
    std::vector<int> inverters; ///< The devices that are dispatched.
    double tolerance = 1e-4;    ///< As a share of the cost of the losses.
    double gap = 1e-3;          ///< The largest relative gap that is called optimal.
};

/// One step of one scenario. It minimises source_cost * (source power) + loss_cost * (losses).
struct Case {
    std::vector<Complex> power;         ///< Drawn by each device at rated voltage, before any dispatch.
    std::vector<Capability> capability; ///< Per entry of Problem::inverters.
    double source_cost = 1;
    double loss_cost = 0;
};

} // namespace voltcone
