#pragma once

#include "solver/run/run.hpp"

namespace voltcone {

/// What run_solve does with controls.taps = "compensator".
RunResult run_compensator(const PreparedStudy& prepared, const RunOptions& options);

} // namespace voltcone
