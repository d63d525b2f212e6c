#pragma once

#include "solver/flow/case_batch.hpp"

#include <vector>

namespace voltcone {

/// A value for every continuous control, and the multipliers that go with it. Empty parts mean the defaults.
struct OperatingPoint {
    std::vector<Complex> dispatch; ///< Per entry of Problem::inverters.
    std::vector<double> ratios;    ///< Per entry of Problem::regulators.
    std::vector<Multiplier> multipliers;
    std::vector<RatioRange> ranges{}; ///< That the ratios must keep to.
};

inline void apply(const OperatingPoint& point, CaseBatch& batch, int lane) {
    batch.set_dispatch(lane, point.dispatch);
    batch.set_ranges(lane, point.ranges);
    batch.set_ratios(lane, point.ratios);
    batch.set_multipliers(lane, point.multipliers);
}

/// The point that a lane holds.
inline OperatingPoint point_of(const CaseBatch& batch, int lane) {
    OperatingPoint point{batch.dispatch(lane), {}, batch.multipliers(lane), batch.ranges(lane)};
    for (int r = 0; r < std::ssize(point.ranges); ++r) {
        point.ratios.push_back(batch.ratio(lane, r));
    }
    return point;
}

} // namespace voltcone
