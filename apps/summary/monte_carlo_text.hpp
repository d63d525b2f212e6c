#pragma once

#include "solver/results/tally.hpp"

#include <string>

namespace voltcone::cli {

/// The spread of the scenarios, and for a replay its verdict. It ends with an empty line.
std::string monte_carlo_text(const Summary& summary, const MonteCarlo& statistics, const PreparedStudy& prepared);

} // namespace voltcone::cli
