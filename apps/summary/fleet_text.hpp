#pragma once

#include "model/study/prepared_study.hpp"

#include <string>

namespace voltcone::cli {

/// For `check`: a row for each dispatched generator, store and compensator, and for each kind of ZIP load.
std::string fleet_rows(const PreparedStudy& prepared);

} // namespace voltcone::cli
