// The optimisation problem in per unit. A Problem holds what all cases of a study share, and a Case the rest.
#pragma once

#include "model/convex_cost.hpp"
#include "model/limit_form.hpp"
#include "model/network.hpp"

#include <memory>
#include <span>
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

/// A limit on the nodes' voltages: low <= magnitude <= high, where the magnitude is |V_from - V_to| / base.
///
/// An operating limit has a form instead, and both its nodes are ground. Its magnitude is the root of the form's size,
/// with the form's sign, and the form is scaled so that the magnitude is in per unit of what is limited.
struct VoltageLimit {
    /// The first three are limits.voltage, voltage_elsewhere and voltage_across. The others have a form.
    enum class Kind {
        served,
        elsewhere,
        across,
        current,
        neutral_current,
        line_loss,
        unbalance,
        source_power_factor,
        capacitor_power_factor,
        source_power
    };
    Kind kind = Kind::served;
    int from = 0;
    int to = ground;
    double base = 1;
    double low = 0;
    double high = infinity;
    VoltageCost cost{};
    std::shared_ptr<const LimitForm> form{};
};

/// An end of a limit on the source's power, in per unit, that never binds. It is finite so that any price of the limit
/// has a least value.
inline constexpr double open_end = 100;

/// The limit form <= 1.
VoltageLimit operating_limit(VoltageLimit::Kind kind, LimitForm form);

/// What prices and costs act on: the square of a magnitude, with its sign.
inline double signed_square(double magnitude) {
    return magnitude * std::abs(magnitude);
}

/// The outputs P + jQ that an inverter may be set to in one case; generation is positive. A convex set, never empty.
struct Capability {
    double min_real = 0;
    double max_real = 0;
    double min_reactive = 0;
    double max_reactive = 0;
    double apparent = 0;
    double max_ratio = infinity; ///< |Q| <= max_ratio P.
};

/// The set of one output. Having no rating, it is no control, and no bound can be proved for a case that has it.
inline Capability held_at(Complex output) {
    return {output.real(), output.real(), output.imag(), output.imag(), 0};
}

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
    /// Those with a form come after all others that a study makes.
    std::vector<VoltageLimit> limits;
    std::vector<int> inverters;        ///< The devices that are dispatched.
    std::vector<Regulator> regulators; ///< Those whose ratios are dispatched; `settings` holds where they start.
    double tolerance = 1e-4;           ///< As a share of the cost of the losses.
    double gap = 1e-3;                 ///< The largest relative gap that is called optimal.
    bool newton_start = true; ///< Whether ADMM starts from Newton's method, rather than from a plain power flow.
};

/// A cost of the signed square of one limit's magnitude. Only that of a form may be quadratic.
struct LimitCost {
    int limit = 0;
    ConvexCost cost;
};

/// A compensator that sets its own vars q, between two ends, so that v = reference - slope * q / rating. Here v is the
/// mean of its legs' voltages over their rated one.
struct Droop {
    int inverter = 0; ///< An index in Problem::inverters.
    double reference = 1;
    double slope = 0;
    double rating = 1;
    double min_reactive = 0;
    double max_reactive = 0;
};

/// That v, from the voltages of the nodes.
double mean_leg_voltage(const Network& network, const Device& device, std::span<const Complex> voltage);

/// One step of one scenario. It minimises source_cost * (source power) + loss_cost * (losses) + the voltage costs
/// + the costs of the outputs and the limits.
struct Case {
    std::vector<Complex> power;         ///< Drawn by each device at rated voltage, before any dispatch.
    std::vector<Capability> capability; ///< Per entry of Problem::inverters.
    double source_cost = 1;
    double loss_cost = 0;
    std::optional<Settings> settings{};     ///< In place of Problem::settings.
    std::vector<ConvexCost> output_costs{}; ///< Of the set real output. Empty, or one for each capability.
    std::vector<LimitCost> limit_costs{};   ///< In rising order of the limits, at most one for each.
    std::vector<Droop> droops{};            ///< Their inverters must be held.
};

/// Of the order of what any dispatch of the case could cost or save.
double stakes_of(const Problem& problem, const Case& data);

/// The point of the set that is nearest to `output`.
Complex nearest_output(const Capability& capability, Complex output);

/// A point of the set that lies farthest in the direction.
Complex farthest_output(const Capability& capability, Complex direction);

inline bool has_cost(const VoltageCost& cost) {
    return cost.band_weight != 0 || cost.reference_weight != 0;
}

double cost_of(const VoltageCost& cost, double v);

/// The least of cost(v) + extra(u) - multiplier u, with u the signed square of v, over the magnitudes from low to high.
double least_net_cost(double low, double high, const VoltageCost& cost, const ConvexCost& extra, double multiplier);

inline double least_net_cost(const VoltageLimit& limit, double multiplier) {
    return least_net_cost(limit.low, limit.high, limit.cost, {}, multiplier);
}

} // namespace voltcone
