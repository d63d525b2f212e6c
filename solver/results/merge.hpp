// Joins the results files of shards into the file that one run of the whole study writes. Nothing else is read.
#pragma once

#include "solver/results/stored_run.hpp"

#include <vector>

namespace voltcone {

/// In the order of their scenarios. Throws InputError unless they are shards of one run that hold each scenario once.
std::vector<StoredRun> read_shards(const std::vector<std::string>& paths);

/// Writes a new file at `path`. The outline is that of any of the shards.
Summary merge_shards(std::span<const StoredRun> shards, const Outline& outline, const std::filesystem::path& path);

} // namespace voltcone
