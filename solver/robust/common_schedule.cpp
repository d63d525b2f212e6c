#include "solver/robust/common_schedule.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::robust {

Setpoint setpoint_of(const Capability& set, Complex output) {
    const double range = set.max_real - set.min_real;
    return {range > 0 ? std::clamp((output.real() - set.min_real) / range, 0.0, 1.0) : 1, output.imag()};
}

// Real power goes first, so that a store's energy is the same in every scenario.
Complex output_at(const Capability& set, const Setpoint& setpoint) {
    Capability chord = set;
    chord.min_real = chord.max_real = std::lerp(set.min_real, set.max_real, setpoint.share);
    return nearest_output(chord, {chord.max_real, setpoint.reactive});
}

Case held_case(Case data, const CommonStep& step) {
    data.settings = step.settings;
    data.droops = step.droops;
    for (std::size_t k = 0; k < step.held.size(); ++k) {
        if (const std::optional<Setpoint>& setpoint = step.held[k]) {
            data.capability[k] = held_at(output_at(data.capability[k], *setpoint));
        }
    }
    for (const Droop& droop : step.droops) {
        data.capability[droop.inverter] = held_at(0);
    }
    return data;
}

} // namespace voltcone::robust
