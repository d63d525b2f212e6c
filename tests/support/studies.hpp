#pragma once

#include "solver/results/stored_schedule.hpp"
#include "solver/results/tally.hpp"

#include <filesystem>
#include <string>
#include <vector>

namespace voltcone::testing {

/// An OpenDSS script of four buses with the regulators, the banks and about the load of the 13-node feeder, and PV.
/// It serves tests that solve thousands of cases.
std::string short_feeder();

/// With the controls held as `solve` holds them.
PreparedStudy load_held(const std::filesystem::path& input, const std::vector<std::string>& overrides = {});

/// Runs the study into a results file, which it overwrites. Only a replay uses the schedule.
Summary run_to_file(Job job, const PreparedStudy& prepared, const std::filesystem::path& path, int threads = 1,
                    const StoredSchedule& schedule = {});

} // namespace voltcone::testing
