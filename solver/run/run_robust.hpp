#pragma once

#include "model/study/case_maker.hpp"
#include "solver/robust/working_set.hpp"
#include "solver/run/run.hpp"

namespace voltcone {

/// All the study's scenarios, whichever of them are run. Keeps references to both arguments.
robust::Scenarios scenarios_of(const PreparedStudy& prepared, const CaseMaker& maker);

/// Finds one schedule for them all, and runs each under it.
RunResult run_robust(const PreparedStudy& prepared, const RunOptions& options);

} // namespace voltcone
