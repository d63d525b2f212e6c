// The limits of a study on currents, losses, unbalance, power factors and the source's power, as forms.
#pragma once

#include "model/problem.hpp"

#include <optional>

namespace voltcone {

/// The row whose form is the source's real power in per unit, if there is one. It never binds and is there to be
/// costed.
inline std::optional<int> source_cost_limit(const Problem& problem) {
    for (int k = static_cast<int>(problem.limits.size()) - 1; k >= 0 && problem.limits[k].form; --k) {
        if (problem.limits[k].kind == VoltageLimit::Kind::source_power && problem.limits[k].high == open_end) {
            return k;
        }
    }
    return std::nullopt;
}

} // namespace voltcone
