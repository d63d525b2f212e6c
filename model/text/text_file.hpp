// Files as people save them: any common encoding, any line ending, paths written on another system.
#pragma once

#include "model/input_error.hpp"

#include <cstdint>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <memory>
#include <string>
#include <string_view>

namespace voltcone::text {

inline constexpr std::uintmax_t max_file_bytes = std::uintmax_t{512} << 20U;
inline constexpr std::uint64_t empty_checksum = 0xcbf29ce484222325U;

/// The bytes of a regular file of at most max_file_bytes. `named_at` is where the user asked for it, if anywhere.
std::string read_bytes(const std::filesystem::path& path, const Origin& named_at = {});

/// UTF-8 with no byte-order mark, in which every line ends in '\n' alone and NUL has become a blank.
/// Takes UTF-8 and UTF-16, with or without a mark. A line that is neither is taken as Windows-1252.
std::string decode(std::string bytes);

/// decode(read_bytes(path, named_at)).
std::string read_text(const std::filesystem::path& path, const Origin& named_at = {});

/// Hands over the bytes of a regular file of any size, a block at a time.
void read_blocks(const std::filesystem::path& path, const std::function<void(std::string_view)>& take);

/// Decodes a regular file of any size, about a megabyte at a time.
class TextStream {
  public:
    explicit TextStream(const std::filesystem::path& path);
    TextStream(const TextStream&) = delete;
    TextStream& operator=(const TextStream&) = delete;
    ~TextStream();

    /// Some whole lines, or nothing at the end.
    std::string next_lines();

  private:
    std::filesystem::path path_;
    std::unique_ptr<std::ifstream> stream_;
    std::string rest_;
};

/// Continues a 64-bit checksum over more bytes. It tells versions of a file apart and is not cryptographic.
std::uint64_t checksum(std::string_view bytes, std::uint64_t so_far = empty_checksum);

/// The file or folder that `written` names, relative to `folder`. Back slashes separate, and a part that does not exist
/// as written may differ in letter case. Throws if there is none, or more than one.
std::filesystem::path resolve_path(const std::filesystem::path& folder, std::string_view written,
                                   const Origin& named_at);

} // namespace voltcone::text
