// With w the adjoint's voltages, the Lagrangian holds Re((N w)^H series (N V)) for each branch. A capacitor step adds
// such a term, and a ratio divides its rows of N, which gives the slopes of the cuts.
#include "solver/discrete/position_slopes.hpp"

#include <algorithm>

namespace voltcone::discrete {
namespace {

/// The branch's term of the Lagrangian, a part for each pair of rows.
template <class Visit>
void for_row_pairs(const CaseBatch& batch, const Branch& branch, double loss_cost, const Visit& visit) {
    const int rows = static_cast<int>(branch.incidence.rows());
    std::vector<Complex> voltage(rows);
    std::vector<Complex> dual(rows);
    for (int row = 0; row < rows; ++row) {
        const double ratio = branch.taps[row] == none ? 1 : batch.settings(0).ratios[branch.taps[row]];
        for (int end = 0; end < std::ssize(branch.nodes); ++end) {
            if (const int node = branch.nodes[end]; node != ground) {
                const Complex part = branch.incidence(row, end) * batch.flow().voltage(0, node) / ratio;
                voltage[row] += part;
                dual[row] += part * std::conj(batch.price(0, node) + loss_cost);
            }
        }
    }
    for (int i = 0; i < rows; ++i) {
        for (int j = 0; j < rows; ++j) {
            visit(i, j, (std::conj(dual[i]) * branch.series(i, j) * voltage[j]).real());
        }
    }
}

} // namespace

std::vector<double> position_slopes(const CaseBatch& batch, const SwitchingPlan& plan, const Positions& positions,
                                    double loss_cost) {
    const Network& network = batch.problem().network;
    std::vector<double> by_ratio(network.taps.size());
    std::vector<std::vector<double>> by_step;
    for (const CapacitorBank& bank : network.capacitors) {
        by_step.emplace_back(bank.steps);
    }
    for (const Branch& branch : network.branches) {
        if (branch.capacitor != none) {
            for_row_pairs(batch, branch, loss_cost,
                          [&](int, int, double term) { by_step[branch.capacitor][branch.step] += term; });
        } else if (std::ranges::any_of(branch.taps, [](int tap) { return tap != none; })) {
            for_row_pairs(batch, branch, loss_cost, [&](int i, int j, double term) {
                for (const int tap : {branch.taps[i], branch.taps[j]}) {
                    if (tap != none) {
                        by_ratio[tap] -= term / batch.settings(0).ratios[tap];
                    }
                }
            });
        }
    }
    std::vector<double> slopes(plan.size());
    for (int d = 0; d < plan.size(); ++d) {
        const Switch& device = plan.switches[d];
        for (const int tap : device.taps) {
            slopes[d] += by_ratio[tap] * device.step;
        }
        for (const int bank : device.banks) {
            const std::vector<double>& steps = by_step[bank];
            slopes[d] += (steps[std::max(positions[d] - 1, 0)] + steps[std::min(positions[d], device.high - 1)]) / 2;
        }
    }
    for (int k = 0; k < std::ssize(plan.droops); ++k) {
        const SetDroop& set = plan.droops[k];
        slopes[set.reference_switch] = -batch.droop_price(0, k) * plan.switches[set.reference_switch].step;
        if (set.slope_switch != none) {
            const double per_position = (set.slopes.back() - set.slopes.front()) / plan.switches[set.slope_switch].high;
            slopes[set.slope_switch] = batch.droop_price(0, k) * per_position *
                                       batch.dispatch(0)[set.droop.inverter].imag() / set.droop.rating;
        }
    }
    return slopes;
}

} // namespace voltcone::discrete
