#include "model/formulation/local_cost.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {

LocalCost local_cost(const ConvexCost& cost, double at, double low, double high) {
    const auto is_inside = [&](const ConvexCost::Kink& kink) {
        return kink.rise > 0 && low < kink.at && kink.at < high;
    };
    double nearest = infinity;
    for (const ConvexCost::Kink& kink : cost.kinks) {
        nearest = is_inside(kink) && std::abs(kink.at - at) < std::abs(nearest - at) ? kink.at : nearest;
    }
    LocalCost local{.constant = cost.constant - cost.quadratic * at * at,
                    .range = {-infinity, nearest, 0, at, 2 * cost.quadratic}};
    for (const ConvexCost::Kink& kink : cost.kinks) {
        if (kink.at == nearest) {
            local.range.slope += kink.rise;
        } else if (kink.at < std::min(nearest, high) || kink.at <= low) {
            local.passed += kink.rise;
            local.constant -= kink.rise * kink.at;
            local.low = is_inside(kink) ? std::max(local.low, kink.at) : local.low;
        } else if (is_inside(kink)) {
            local.high = std::min(local.high, kink.at);
        }
    }
    local.rate = cost.smooth_slope(at) + local.passed;
    return local;
}

} // namespace voltcone
