#pragma once

#include "model/feeder.hpp"

#include <filesystem>

namespace voltcone {

/// Reads a MATPOWER case as a balanced feeder, as docs/feeders.md describes. Throws InputError.
Feeder read_matpower(const std::filesystem::path& path);

} // namespace voltcone
