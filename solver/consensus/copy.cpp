#include "solver/consensus/copy.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::consensus {
namespace {

constexpr double imbalance = 3; ///< The ratio of the residuals at which a penalty changes.
constexpr double rise = 4;
constexpr double fall = 3;
constexpr int halvings = 50;

/// Narrows [low, high] to where `is_above` turns true.
template <class Test>
std::pair<double, double> bisect(double low, double high, const Test& is_above) {
    for (int k = 0; k < halvings; ++k) {
        const double middle = (low + high) / 2;
        (is_above(middle) ? high : low) = middle;
    }
    return {low, high};
}

/// Stored energy has one worth from each time that the store touches a limit to the next. That worth is found by
/// shooting: too low a worth runs the store empty, and too high a one overfills it.
class StorePath {
  public:
    StorePath(const Store& store, std::span<Copy* const> copies, std::span<const Capability> capabilities)
        : store_(store), copies_(copies), capabilities_(capabilities), steps_(static_cast<int>(copies.size())),
          low_(steps_, std::max(store.low, store.final_low)), high_(steps_, std::min(store.high, store.final_high)) {
        for (int t = steps_ - 1; t > 0; --t) { // Only from these energies can the end be reached.
            low_[t - 1] = std::max(store.low, low_[t] - store.gain(capabilities[t].min_real));
            high_[t - 1] = std::min(store.high, high_[t] - store.gain(capabilities[t].max_real));
        }
        for (int t = 0; t < steps_; ++t) {
            const double span = std::abs(copies[t]->wish()) + capabilities[t].apparent + std::abs(store.idle);
            reach_ = std::max(reach_, 2 * copies[t]->penalty * span / store.charge_efficiency);
        }
    }

    std::vector<double> outputs() const {
        std::vector<double> result;
        double energy = store_.initial;
        while (std::ssize(result) < steps_) {
            const int first = static_cast<int>(result.size());
            const auto [worth, last] = next_stretch(first, energy);
            for (int t = first; t <= last; ++t) {
                const double wanted = store_.gain(output(t, worth));
                const double gain = std::max(std::min(wanted, high_[t] - energy), low_[t] - energy);
                const double net = gain < 0 ? -gain * store_.discharge_efficiency : -gain / store_.charge_efficiency;
                result.push_back(std::clamp(net - store_.idle, capabilities_[t].min_real, capabilities_[t].max_real));
                energy += store_.gain(result.back());
            }
        }
        return result;
    }

  private:
    struct Shot {
        int last = 0; ///< The step at which it leaves the limits, or the number of steps.
        bool is_over = false;
    };

    /// The better of charging and discharging: a negative worth makes the choice concave.
    double output(int t, double worth) const {
        const double wish = copies_[t]->wish();
        const double penalty = copies_[t]->penalty;
        const auto within = [&](double p) {
            return std::clamp(p, capabilities_[t].min_real, capabilities_[t].max_real);
        };
        const auto cost = [&](double p) { return penalty * (p - wish) * (p - wish) / 2 - worth * store_.gain(p); };
        const double out = within(std::max(-store_.idle, wish - worth / (penalty * store_.discharge_efficiency)));
        const double in = within(std::min(-store_.idle, wish - worth * store_.charge_efficiency / penalty));
        return cost(out) < cost(in) ? out : in;
    }

    Shot shoot(int first, double energy, double worth) const {
        for (int t = first; t < steps_; ++t) {
            energy += store_.gain(output(t, worth));
            if (energy > high_[t] + slack || energy < low_[t] - slack) {
                return {t, energy > high_[t]};
            }
        }
        return {steps_, worth > 0}; // What is left at the end is worth nothing.
    }

    /// Its worth and its last step.
    std::pair<double, int> next_stretch(int first, double energy) const {
        if (shoot(first, energy, 0).last == steps_) {
            return {0, steps_ - 1};
        }
        const auto [low, high] = bisect(-reach_, reach_, [&](double w) { return shoot(first, energy, w).is_over; });
        const int under = shoot(first, energy, low).last;
        const int over = shoot(first, energy, high).last;
        return {under < over ? low : high, std::min({under, over, steps_ - 1})};
    }

    static constexpr double slack = 1e-12;

    const Store& store_;
    std::span<Copy* const> copies_;
    std::span<const Capability> capabilities_;
    int steps_;
    std::vector<double> low_;
    std::vector<double> high_;
    double reach_ = 0; ///< A worth at which every output is at an end.
};

} // namespace

double Copy::aim(double next) {
    if (!std::isfinite(value) || !std::isfinite(next)) {
        return infinity;
    }
    const double gap = std::abs(value - next);
    const double move = std::abs(next - target);
    price += penalty * (value - next);
    target = next;
    apart += gap;
    moved += move;
    return std::max(gap, move * std::sqrt(penalty / least_penalty)) / tolerance;
}

void Copy::balance() {
    if (apart > imbalance * moved && apart > 0.1 * tolerance) {
        penalty = std::min(penalty * rise, most_penalty);
    } else if (moved > imbalance * apart) {
        penalty = std::max(penalty / fall, least_penalty);
    }
    penalty = std::max(penalty, std::min(std::abs(price) / reach, most_penalty));
    apart = moved = 0;
}

double cheapest_target(const Copy& copy, const ConvexCost& cost) {
    const double curvature = copy.penalty + 2 * cost.quadratic;
    double target = (copy.penalty * copy.value + copy.price - cost.linear) / curvature;
    for (const auto& [at, rise_at] : cost.kinks) {
        if (target <= at) {
            break;
        }
        target = std::max(at, target - rise_at / curvature);
    }
    return target;
}

double peak_level(std::span<Copy* const> copies, std::span<const ConvexCost* const> costs, double weight) {
    double top = -infinity;
    double depth = 0;
    for (std::size_t t = 0; t < copies.size(); ++t) {
        if (const double free = cheapest_target(*copies[t], *costs[t]); free > top) {
            top = free;
            depth = weight / copies[t]->penalty;
        }
    }
    const auto is_above = [&](double level) {
        double resistance = 0;
        for (std::size_t t = 0; t < copies.size(); ++t) {
            const Copy& copy = *copies[t];
            resistance += std::max(0.0, copy.price + copy.penalty * (copy.value - level) - costs[t]->slope(level));
        }
        return resistance < weight;
    };
    return bisect(top - depth, top, is_above).second;
}

std::vector<double> storable_outputs(const Store& store, std::span<Copy* const> copies,
                                     std::span<const Capability> capabilities) {
    return StorePath(store, copies, capabilities).outputs();
}

} // namespace voltcone::consensus
