#include "solver/flow/droop_loop.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr int relaxation_sweeps = 8;
constexpr double trial_share = 0.05; // Of the rating.

} // namespace

double DroopLoop::voltage(int inverter, const FlowBatch& flow, int lane) const {
    const std::vector<int>& legs = problem_.network.devices[problem_.inverters[inverter]].legs;
    double sum = 0;
    for (const int leg : legs) {
        sum += std::sqrt(std::norm(flow.leg_voltage(lane, leg))) / problem_.network.legs[leg].rated_voltage;
    }
    return sum / static_cast<double>(legs.size());
}

const DroopLoop::Meter& DroopLoop::meter(const Droop& droop) const {
    const auto [entry, is_new] = meters_.try_emplace(droop.inverter);
    Meter& made = entry->second;
    if (!is_new) {
        return made;
    }
    const int device = problem_.inverters[droop.inverter];
    const std::vector<int>& legs = problem_.network.devices[device].legs;
    for (const int index : legs) {
        const Leg& leg = problem_.network.legs[index];
        const auto limit = std::ranges::find_if(problem_.limits, [&](const VoltageLimit& across) {
            return std::minmax(across.from, across.to) == std::minmax(leg.from, leg.to);
        });
        made.limits.emplace_back(limit - problem_.limits.begin(),
                                 limit->base / leg.rated_voltage / static_cast<double>(legs.size()));
    }
    // At no load, where there is always a power flow.
    FlowBatch flow(model_);
    std::vector<Complex> powers(problem_.network.devices.size());
    flow.set_powers(0, powers);
    powers[device] = {0, -trial_share * droop.rating};
    flow.set_powers(1, powers);
    flow.solve();
    for (int inverter = 0; inverter < std::ssize(problem_.inverters); ++inverter) {
        made.rises.push_back((voltage(inverter, flow, 1) - voltage(inverter, flow, 0)) / (trial_share * droop.rating));
    }
    made.rises[droop.inverter] = std::max(made.rises[droop.inverter], 1e-9);
    return made;
}

DroopLoop::Update DroopLoop::next_vars(std::span<const Droop> droops, const FlowBatch& flow, int lane,
                                       std::span<const Complex> dispatch) const {
    Update update;
    std::vector<double> shortfalls; // Of v + s q.
    for (const Droop& droop : droops) {
        update.values.push_back(dispatch[droop.inverter].imag());
        shortfalls.push_back(droop.reference - voltage(droop.inverter, flow, lane) -
                             droop.slope / droop.rating * update.values.back());
    }
    for (int sweep = 0; sweep < relaxation_sweeps; ++sweep) {
        for (std::size_t k = 0; k < droops.size(); ++k) {
            const Droop& droop = droops[k];
            const std::vector<double>& rises = meter(droop).rises;
            const double stiffness = rises[droop.inverter] + droop.slope / droop.rating;
            const double next =
                std::clamp(update.values[k] + shortfalls[k] / stiffness, droop.min_reactive, droop.max_reactive);
            const double move = next - update.values[k];
            update.values[k] = next;
            update.error = std::max(update.error, std::abs(move) * stiffness);
            shortfalls[k] -= move * droop.slope / droop.rating;
            for (std::size_t j = 0; j < droops.size(); ++j) {
                shortfalls[j] -= move * rises[droops[j].inverter];
            }
        }
    }
    return update;
}

DroopLoop::Update DroopLoop::next_prices(std::span<const Droop> droops, std::span<const Complex> dispatch,
                                         std::span<const double> gradients, std::span<const double> prices) const {
    Update update{{prices.begin(), prices.end()}};
    for (int sweep = 0; sweep < relaxation_sweeps; ++sweep) {
        for (std::size_t k = 0; k < droops.size(); ++k) {
            const Droop& droop = droops[k];
            const std::vector<double>& rises = meter(droop).rises;
            const double stiffness = rises[droop.inverter] + droop.slope / droop.rating;
            double residual = gradients[k] + droop.slope / droop.rating * update.values[k];
            for (std::size_t j = 0; j < droops.size(); ++j) {
                residual += rises[droops[j].inverter] * (update.values[j] - prices[j]);
            }
            const double vars = dispatch[droop.inverter].imag();
            const bool rests = vars <= droop.min_reactive || vars >= droop.max_reactive;
            const double move = rests ? -update.values[k] : -residual / stiffness;
            update.values[k] += move;
            update.error = std::max(update.error, std::abs(move) * stiffness);
        }
    }
    return update;
}

} // namespace voltcone
