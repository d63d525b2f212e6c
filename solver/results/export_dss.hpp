#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace voltcone {

/// OpenDSS commands that, run after the feeder's own file, set every device, tap and capacitor as in one case of a
/// results file, so that Solve reproduces it. Needs nothing but that file.
std::string export_dss(const std::filesystem::path& results, std::int64_t scenario, std::int64_t step);

} // namespace voltcone
