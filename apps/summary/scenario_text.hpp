#pragma once

#include "model/study/prepared_study.hpp"

#include <string>

namespace voltcone::cli {

/// Where the study's scenarios come from, for `check`.
std::string scenario_rows(const PreparedStudy& prepared);

/// What the scenario of scenarios.only is made of; nothing without that key.
std::string only_row(const PreparedStudy& prepared);

} // namespace voltcone::cli
