// The most that a script may ask for. Each is far above real use; docs/feeders.md lists them.
#pragma once

#include <cstdint>

namespace voltcone::dss::limits {

inline constexpr int redirect_depth = 64;
inline constexpr int objects = 5'000'000;
inline constexpr int conductors = 32;
inline constexpr int windings = 16;
inline constexpr int capacitor_steps = 64;
inline constexpr int points = 10'000'000;
inline constexpr int node_number = 100'000;
inline constexpr int pattern_length = 256;
inline constexpr int warnings = 100;

/// Work is counted in bytes of script read, or their like. A script may do this much, and so much more for each byte
/// of its files: a large model is never refused for its size, but a small one cannot run for long by repeating itself.
inline constexpr std::uint64_t free_work = 128'000'000;
inline constexpr std::uint64_t work_per_byte = 64;

} // namespace voltcone::dss::limits
