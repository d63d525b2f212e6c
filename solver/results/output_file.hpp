// Output that is whole or absent: it is written under another name, and renamed when it is finished.
#pragma once

#include <filesystem>
#include <initializer_list>
#include <string_view>

namespace voltcone {

/// In place, one part after the other. Both throw std::system_error.
void write_file(const std::filesystem::path& path, std::initializer_list<std::string_view> parts);
/// Of a file or a folder.
void flush_to_disk(const std::filesystem::path& path);

class OutputFile {
  public:
    /// Throws InputError if the path cannot be written, or exists and is not to be overwritten. Writes nothing.
    OutputFile(const std::filesystem::path& path, bool overwrite);

    /// With links resolved.
    const std::filesystem::path& path() const { return path_; }
    /// That path. Throws InputError if it is a stream.
    const std::filesystem::path& regular_path() const;
    /// A device or a pipe, such as /dev/stdout, which is written in place.
    bool is_stream() const { return is_stream_; }

    /// Where to write it until it is whole: beside it, or for a stream in place.
    std::filesystem::path draft() const;
    /// Makes a finished file on the same file system the output, once it is on the disk.
    void adopt(const std::filesystem::path& finished) const;

    void write(std::string_view text) const;

  private:
    std::filesystem::path path_;
    bool overwrite_;
    bool is_stream_ = false;
};

} // namespace voltcone
