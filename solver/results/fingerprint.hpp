// What two runs must have in common for their results to be parts of one whole: a line "what: value" for each thing
// that a result depends on. Files count by their contents, so a study may move to another folder or machine.
#pragma once

#include "solver/results/datasets.hpp"

#include <optional>
#include <string>

namespace voltcone {

/// `schedule` is a checksum of what a replay replays.
std::string fingerprint_of(Job job, const PreparedStudy& prepared, std::string_view backend,
                           std::uint64_t schedule = 0);

inline constexpr std::string_view backend_line = "back end";

/// Such as "the feeder differs" or "the back end differs (cpu-avx2, cpu-avx512)"; empty if they agree.
std::string difference(const std::string& one, const std::string& other, std::string_view ignored = "");

/// One of `count` nearly equal runs of consecutive scenarios.
struct Shard {
    std::int64_t index = 0;
    std::int64_t count = 1;

    /// Of `total` scenarios, how many come before this shard's.
    std::int64_t start(std::int64_t total) const { return total * index / count; }
    std::int64_t size(std::int64_t total) const { return Shard{index + 1, count}.start(total) - start(total); }
    std::string name() const { return std::to_string(index) + "/" + std::to_string(count); }
};

/// What a shard adds to a fingerprint, where only the same shard will do.
inline std::string shard_line(const std::optional<Shard>& shard) {
    return shard ? "shard: " + shard->name() + "\n" : "";
}

} // namespace voltcone
