#pragma once

#include "model/study/scenario_file.hpp"

namespace voltcone {

/// Reads scenarios.file, as HDF5 or else as CSV. docs/scenarios.md gives the formats.
std::shared_ptr<const ScenarioFile> read_scenario_file(const std::filesystem::path& path);

} // namespace voltcone
