#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

namespace voltcone {

/// A script that puts every device, tap and capacitor of the loaded feeder where one stored case has it, ready for
/// OpenDSS to solve. Needs nothing but the results file. The scenario is by default its first.
std::string export_dss(const std::filesystem::path& results, std::optional<std::int64_t> scenario, std::int64_t step);

/// A script that gives the loaded feeder's RegControls the settings found for a scenario, and lets them act.
std::string export_regulators(const std::filesystem::path& results, std::optional<std::int64_t> scenario);

} // namespace voltcone
