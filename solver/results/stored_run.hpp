// A finished results file as a whole: which run it is of, and its summary.
#pragma once

#include "solver/results/fingerprint.hpp"
#include "solver/results/tally.hpp"

#include <filesystem>
#include <optional>
#include <span>

namespace voltcone {

struct StoredRun {
    std::filesystem::path path;
    std::string fingerprint; ///< Empty if the file has none.
    std::string backend;
    std::optional<Shard> shard;
    std::int64_t first_scenario = 0;
    std::int64_t scenarios = 0;
    std::int64_t total_scenarios = 0; ///< Of all the shards.
};

/// The attributes that only a shard has.
inline constexpr std::array shard_attributes{"shard_index", "shard_count", "shard_total_scenarios"};
/// Those that hold Summary::notes, if there are any.
inline constexpr std::array note_attributes{"warnings", "warning_count"};

void write_identity(hdf5::File& file, const std::string& fingerprint, const std::optional<Shard>& shard,
                    std::int64_t total_scenarios);

/// What of the summary is not in the datasets by case and by scenario.
void write_summary(hdf5::File& file, const Summary& summary);

/// Throws InputError unless it is a results file.
StoredRun read_run(const std::filesystem::path& path);

/// Of runs of one study whose scenarios follow each other. It is the summary that one run of them all has.
Summary summarise(const Outline& outline, std::span<const StoredRun> runs);

} // namespace voltcone
