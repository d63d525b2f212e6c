#pragma once

#include "solver/results/tally.hpp"

#include <string>

namespace voltcone::cli {

/// A table of a solve's figures beside those of the feeder's own controls.
std::string comparison_text(const Summary& summary);

/// A row for each weight of objective.sweep.
std::string sweep_text(const Summary& summary);

} // namespace voltcone::cli
