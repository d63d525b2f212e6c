#pragma once

#include "model/study/prepared_study.hpp"

#include <filesystem>
#include <string>
#include <vector>

namespace voltcone {

/// Reads a study or a bare feeder, as read_study does, and all that it names.
PreparedStudy load_study(const std::filesystem::path& input, const std::vector<std::string>& overrides = {});

/// Before an optimisation: fixes taps, capacitors and the vars of voltage-holding generators where the feeder's own
/// controls settle at its base load.
void hold_controls(PreparedStudy& prepared);

} // namespace voltcone
