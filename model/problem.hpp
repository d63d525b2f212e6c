// The optimisation problem in per unit. A Problem holds what all cases of a study share, and a Case the rest.
#pragma once

#include "model/network.hpp"

#include <vector>

namespace voltcone {

/// How far past a limit a voltage may lie and still count as within it.
inline constexpr double voltage_tolerance = 1e-5;

/// The cost of a per-unit voltage v: band_weight times the distance of v^2 / 2 from its band, which is close to that of
/// v itself and convex in v^2, plus reference_weight (v - reference)^2.
struct VoltageCost {
    double band_weight = 0;
    double band_low = 0;
    double band_high = 0;
    double reference_weight = 0;
    double reference = 1;
};

/// low <= |V_from - V_to| / base <= high.
struct VoltageLimit {
    enum class Kind { served, elsewhere, across }; ///< limits.voltage, voltage_elsewhere and voltage_across.
    Kind kind = Kind::served;
    int from = 0;
    int to = ground;
    double base = 1;
    double low = 0;
    double high = infinity;
    VoltageCost cost{};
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

/// Taps that a study moves as one, to any ratio in a range.
struct Regulator {
    std::vector<int> taps;
    double min_ratio = 0.9;
    double max_ratio = 1.1;
};

struct Problem {
    Network network;
    Settings settings; ///< Those of the taps and capacitors that the study holds fixed.
    /// The two nodes of every leg are those of some limit, in either order, so every leg's voltage has a range.
    std::vector<VoltageLimit> limits;
    std::vector<int> inverters;        ///< The devices that are dispatched.
    std::vector<Regulator> regulators; ///< Those whose ratios are dispatched; `settings` holds where they start.
    double tolerance = 1e-4;           ///< As a share of the cost of the losses.
    double gap = 1e-3;                 ///< The largest relative gap that is called optimal.
    bool newton_start = true; ///< Whether ADMM starts from Newton's method, rather than from a plain power flow.
};

/// One step of one scenario. It minimises source_cost * (source power) + loss_cost * (losses) + the voltage costs.
struct Case {
    std::vector<Complex> power;         ///< Drawn by each device at rated voltage, before any dispatch.
    std::vector<Capability> capability; ///< Per entry of Problem::inverters.
    double source_cost = 1;
    double loss_cost = 0;
    std::optional<Settings> settings{}; ///< In place of Problem::settings.
};

/// The point of the set that is nearest to `output`.
Complex nearest_output(const Capability& capability, Complex output);

/// A point of the set that lies farthest in the direction.
Complex farthest_output(const Capability& capability, Complex direction);

inline bool has_cost(const VoltageCost& cost) {
    return cost.band_weight != 0 || cost.reference_weight != 0;
}

double cost_of(const VoltageCost& cost, double v);

/// The least of cost(v) - multiplier v^2 over the voltages that the limit permits.
double least_net_cost(const VoltageLimit& limit, double multiplier);

} // namespace voltcone
