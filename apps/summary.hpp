#pragma once

#include "solver/results/tally.hpp"

#include <string>

namespace voltcone::cli {

struct RunFacts {
    double seconds = 0;
    std::string_view backend;
    std::string output; ///< The results file, if any.
};

std::string summary_text(const Summary& summary, const PreparedStudy& prepared, const RunFacts& facts);

std::string summary_json(const Summary& summary, const PreparedStudy& prepared, const RunFacts& facts);

} // namespace voltcone::cli
