// One schedule for many scenarios: what is set ahead of time, and what is left to adapt.
#pragma once

#include "model/problem.hpp"

#include <optional>
#include <vector>

namespace voltcone::robust {

/// A device gives as much of it as it can.
struct Setpoint {
    double share = 1; ///< Of the way from its least to its greatest real power, which for PV is what is available.
    double reactive = 0;
};

struct CommonStep {
    Settings settings;
    std::vector<Droop> droops;
    /// Per entry of Problem::inverters. One without a set point or a droop is dispatched anew in every scenario.
    std::vector<std::optional<Setpoint>> held;
    std::vector<Complex> start; ///< Where that dispatch starts. Empty, or per entry of Problem::inverters.
};

using CommonSchedule = std::vector<CommonStep>;

Setpoint setpoint_of(const Capability& set, Complex output);
Complex output_at(const Capability& set, const Setpoint& setpoint);

/// The case with all that the step sets.
Case held_case(Case data, const CommonStep& step);

} // namespace voltcone::robust
