#pragma once

#include "apps/summary/summary.hpp"

namespace voltcone::cli {

/// A short account of the schedule that the scenarios share; empty without one.
std::string schedule_text(const PreparedStudy& prepared, const RunFacts& facts);

} // namespace voltcone::cli
