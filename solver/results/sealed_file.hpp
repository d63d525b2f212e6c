// Files that end with a checksum, so that one which a crash or a disk has damaged is known for it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace voltcone {

/// Throws std::system_error if it cannot be written whole.
void write_sealed(const std::filesystem::path& path, std::string_view bytes, std::uint64_t seed);

/// Nothing if the file is absent, damaged, or sealed with another seed. Throws if it is there and cannot be read.
std::optional<std::string> read_sealed(const std::filesystem::path& path, std::uint64_t seed);

} // namespace voltcone
