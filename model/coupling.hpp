// What ties the steps of one scenario together. Energies are in per-unit power times steps.
#pragma once

#include "model/problem.hpp"

#include <vector>

namespace voltcone {

/// An inverter whose real output p comes from a store of energy. With q = p + idle, a step takes
/// q / discharge_efficiency from the store if q is positive, and else adds -q * charge_efficiency.
/// A flexible load is a store that starts empty, must end full and cannot discharge.
struct Store {
    int inverter = 0; ///< An index in Problem::inverters.
    double initial = 0;
    double low = 0; ///< After every step.
    double high = 0;
    double final_low = 0; ///< After the last, as well.
    double final_high = 0;
    double charge_efficiency = 1;
    double discharge_efficiency = 1;
    double idle = 0;

    /// What one step at this output adds.
    double gain(double output) const {
        const double net = output + idle;
        return net > 0 ? -net / discharge_efficiency : -net * charge_efficiency;
    }
};

struct Coupling {
    std::vector<Store> stores;
    /// Every step pays this, for each limit of the kind `served`, on (1 + v^2) / 2 for the highest voltage v that the
    /// limit has at any step. That is close to v itself, and convex in v^2.
    double peak_weight = 0;

    bool empty() const { return stores.empty() && peak_weight == 0; }
};

} // namespace voltcone
