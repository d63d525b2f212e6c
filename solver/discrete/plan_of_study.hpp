#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/discrete/switching_plan.hpp"

namespace voltcone::discrete {

/// The switches that a study moves, starting from Problem::settings. Throws InputError if its rules allow no schedule.
SwitchingPlan plan_of_study(const PreparedStudy& prepared);

} // namespace voltcone::discrete
