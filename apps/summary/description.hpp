#pragma once

#include "model/study/prepared_study.hpp"

#include <string>

namespace voltcone::cli {

/// What `check` prints: what was understood, what was ignored, and the study with every default filled in.
std::string describe(const PreparedStudy& prepared);

} // namespace voltcone::cli
