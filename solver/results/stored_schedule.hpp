// Reads the schedule of a results file, for a replay.
#pragma once

#include "solver/results/envelope.hpp"
#include "solver/robust/common_schedule.hpp"

#include <filesystem>
#include <optional>

namespace voltcone {

struct StoredSchedule {
    robust::CommonSchedule steps;
    Ranges envelope = Ranges();             ///< The stored run's voltages by step and node; empty if its file has none.
    std::optional<std::int64_t> scenario{}; ///< The one it is taken from, unless all have it in common.
    bool has_same_draws = false;            ///< Whether the study draws the very scenarios of the stored run.
};

/// Of all that a replay's results depend on.
std::uint64_t checksum_of(const StoredSchedule& schedule);

/// The file's common schedule, or else all that one scenario sets, by default the first.
/// Throws InputError unless the file is of the study's feeder, steps and devices.
StoredSchedule read_schedule(const std::filesystem::path& path, const PreparedStudy& prepared,
                             std::optional<std::int64_t> scenario = {});

} // namespace voltcone
