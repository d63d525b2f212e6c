#include "model/problem.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

/// Far past any value that a form takes, and finite for the same reason as open_end.
constexpr double no_end = 1e6;

/// The reactive powers that the set holds at a real power.
inline std::pair<double, double> reactive_range(const Capability& set, double real) {
    double reach = std::sqrt(std::max(0.0, set.apparent * set.apparent - real * real));
    if (std::isfinite(set.max_ratio)) {
        reach = std::min(reach, set.max_ratio * std::max(real, 0.0));
    }
    const double low = std::clamp(-reach, set.min_reactive, set.max_reactive);
    return {low, std::clamp(reach, low, set.max_reactive)};
}

/// The best point of the set, given the real powers at which it could lie apart from the set's corners.
template <class Pick, class Score>
Complex best_point(const Capability& set, std::initializer_list<double> reals, const Pick& pick, const Score& score) {
    const auto at = [&](double wanted) {
        const double real = std::clamp(wanted, set.min_real, set.max_real);
        const auto [low, high] = reactive_range(set, real);
        return Complex(real, pick(low, high));
    };
    Complex best = at(set.max_real);
    const auto consider = [&](double real) {
        if (std::isfinite(real) && score(at(real)) > score(best)) {
            best = at(real);
        }
    };
    const auto on_circle = [&](double reactive) {
        return std::sqrt(set.apparent * set.apparent - reactive * reactive);
    };
    for (const double corner :
         {set.min_real, on_circle(set.min_reactive), on_circle(set.max_reactive), -on_circle(set.min_reactive),
          -on_circle(set.max_reactive), set.apparent / std::hypot(1.0, set.max_ratio), set.max_reactive / set.max_ratio,
          -set.min_reactive / set.max_ratio}) {
        consider(corner);
    }
    std::for_each(reals.begin(), reals.end(), consider);
    return best;
}

} // namespace

Complex nearest_output(const Capability& capability, Complex output) {
    if (capability.min_real == capability.max_real) {
        const auto [low, high] = reactive_range(capability, capability.max_real);
        return {capability.max_real, std::clamp(output.imag(), low, high)};
    }
    const double ratio = capability.max_ratio;
    const double on_circle = output.real() * capability.apparent / std::sqrt(std::norm(output));
    const double on_wedge = (output.real() + ratio * std::abs(output.imag())) / (1 + ratio * ratio);
    return best_point(
        capability, {output.real(), on_circle, on_wedge},
        [&](double low, double high) { return std::clamp(output.imag(), low, high); },
        [&](Complex point) { return -std::norm(point - output); });
}

Complex farthest_output(const Capability& capability, Complex direction) {
    if (capability.min_real == capability.max_real) {
        const auto [low, high] = reactive_range(capability, capability.max_real);
        return {capability.max_real, direction.imag() > 0 ? high : low};
    }
    return best_point(
        capability, {direction.real() * capability.apparent / std::sqrt(std::norm(direction))},
        [&](double low, double high) { return direction.imag() > 0 ? high : low; },
        [&](Complex point) { return (std::conj(direction) * point).real(); });
}

double cost_of(const VoltageCost& cost, double v) {
    const double outside =
        std::max({0.0, v * v - cost.band_high * cost.band_high, cost.band_low * cost.band_low - v * v});
    return cost.band_weight * outside / 2 + cost.reference_weight * (v - cost.reference) * (v - cost.reference);
}

double least_net_cost(double low, double high, const VoltageCost& cost, const ConvexCost& extra, double multiplier) {
    if (!has_cost(cost)) {
        if (extra.quadratic == 0 && extra.kinks.empty()) { // An end may be infinite.
            const double slope = extra.linear - multiplier;
            return extra.constant + (slope == 0 ? 0 : slope * signed_square(slope > 0 ? low : high));
        }
        return extra.least_net(multiplier, signed_square(low), signed_square(high));
    }
    // The function is convex in v^2, so it is least at an end, at a kink, or where one of its pieces is level.
    double least = infinity;
    const auto consider = [&](double candidate) {
        const double v = std::clamp(candidate, low, high);
        least = std::min(least, cost_of(cost, v) + extra.value(v * v) - (multiplier == 0 ? 0 : multiplier * v * v));
    };
    const auto consider_pieces = [&](double slope) {
        for (int side = -1; side <= 1; ++side) {
            const double quadratic = cost.reference_weight + side * cost.band_weight / 2 + slope - multiplier;
            consider(quadratic > 0 ? cost.reference_weight * cost.reference / quadratic : high);
        }
    };
    for (const double candidate : {low, high, cost.band_low, cost.band_high}) {
        consider(candidate);
    }
    consider_pieces(extra.slope(high * high));
    for (const ConvexCost::Kink& kink : extra.kinks) {
        consider(std::sqrt(std::max(kink.at, 0.0)));
        consider_pieces(extra.slope(kink.at));
    }
    return least;
}

VoltageLimit operating_limit(VoltageLimit::Kind kind, LimitForm form) {
    return {kind, ground, ground, 1, -no_end, 1, {}, std::make_shared<const LimitForm>(std::move(form))};
}

double mean_leg_voltage(const Network& network, const Device& device, std::span<const Complex> voltage) {
    double sum = 0;
    for (const int index : device.legs) {
        const Leg& leg = network.legs[index];
        sum += std::abs(voltage[leg.from] - (leg.to == ground ? Complex() : voltage[leg.to])) / leg.rated_voltage;
    }
    return sum / static_cast<double>(device.legs.size());
}

double stakes_of(const Problem& problem, const Case& data) {
    double size = 0;
    for (const Complex power : data.power) {
        size += std::abs(power.real()) + std::abs(power.imag());
    }
    for (const Capability& set : data.capability) {
        size += set.apparent;
    }
    double stakes = (std::abs(data.source_cost) + std::abs(data.loss_cost)) * size;
    for (const VoltageLimit& limit : problem.limits) {
        stakes += 0.1 * limit.cost.band_weight + 0.01 * limit.cost.reference_weight;
    }
    for (std::size_t k = 0; k < data.output_costs.size(); ++k) {
        stakes += data.output_costs[k].steepest(data.capability[k].apparent) * data.capability[k].apparent;
    }
    for (const auto& [limit, cost] : data.limit_costs) {
        stakes += problem.limits[limit].form ? cost.steepest(size) * size : 0.2 * cost.steepest(2);
    }
    return std::max(stakes, 1e-9);
}

} // namespace voltcone
