#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace voltcone {

/// A script that puts every device, tap and capacitor of the loaded feeder where one stored case has it, ready for
/// OpenDSS to solve. Needs nothing but the results file.
std::string export_dss(const std::filesystem::path& results, std::int64_t scenario, std::int64_t step);

} // namespace voltcone
