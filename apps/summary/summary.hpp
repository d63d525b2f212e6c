#pragma once

#include "solver/results/fingerprint.hpp"
#include "solver/results/tally.hpp"
#include "solver/robust/common_schedule.hpp"

#include <optional>
#include <span>
#include <string>

namespace voltcone::cli {

struct RunFacts {
    double seconds = 0;
    std::string_view backend;
    std::string output;                             ///< The results file, if any.
    std::span<const robust::CommonStep> schedule{}; ///< The one that the scenarios share, if any.
    std::string schedule_file{};                    ///< Where a replay has it from.
    std::optional<std::int64_t> schedule_scenario{};
    std::optional<Shard> shard{};
    int ranks = 1;
    std::int64_t computed_cases = 0; ///< Without those of an earlier run.
};

std::string summary_text(const Summary& summary, const PreparedStudy& prepared, const RunFacts& facts);

/// The shorter one of `merge`, which has no study.
std::string merged_text(const Summary& summary, const Outline& outline, std::int64_t shards, const RunFacts& facts);

std::string summary_json(const Summary& summary, const Outline& outline, const RunFacts& facts);

} // namespace voltcone::cli
