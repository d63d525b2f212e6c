#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace voltcone::testing {

/// A file of the source tree, such as "data/ieee13/master.dss".
std::filesystem::path source_file(std::string_view relative);

/// A new empty folder that is removed with its contents when the object dies.
class ScratchFolder {
  public:
    ScratchFolder();
    ~ScratchFolder();
    ScratchFolder(const ScratchFolder&) = delete;
    ScratchFolder& operator=(const ScratchFolder&) = delete;

    const std::filesystem::path& path() const { return path_; }
    /// Writes the bytes as they are, making parent folders, and returns the file's path.
    std::filesystem::path write(const std::string& name, std::string_view bytes) const;

  private:
    std::filesystem::path path_;
};

} // namespace voltcone::testing
