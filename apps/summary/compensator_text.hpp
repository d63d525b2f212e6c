#pragma once

#include "solver/results/tally.hpp"

#include <string>

namespace voltcone::cli {

/// A table of the settings found for the regulators' controls, and an empty line; nothing if there are none.
std::string compensator_text(const Summary& summary, const PreparedStudy& prepared);

} // namespace voltcone::cli
