// The regulator controls whose settings are sought, and the settings that they can take.
#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/controls/regulator.hpp"
#include "solver/discrete/switching_plan.hpp"

#include <vector>

namespace voltcone::compensator {

inline constexpr double notches_per_volt = 10;

/// The settings of one control, in notches.
struct Dials {
    int set_point = 0;
    int band = 0;
    int r = 0;
    int x = 0;
};

using Tuning = std::vector<Dials>; ///< Per control.

feeder::RegulatorSetting in_volts(const Dials& dials);

struct DialRanges {
    Dials low;
    Dials high;

    Dials nearest(const Dials& dials) const;
};

/// Throws InputError if one of the study's ranges holds no notch.
DialRanges dial_ranges(const Study& study);

/// The control of each regulator of the plan, whose first switches they are. Keeps references to the study.
/// Throws InputError for a regulator without one, and for what the study asks that a control cannot do.
std::vector<controls::RegulatorControl> controllers_of(const PreparedStudy& prepared,
                                                       const discrete::SwitchingPlan& plan);

/// Only for those refusals. Does nothing unless controls.taps is "compensator".
void check_study(const PreparedStudy& prepared, const discrete::SwitchingPlan& plan);

} // namespace voltcone::compensator
