#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <unistd.h>

namespace voltcone::testing {

/// The fuzzer's input as a file, alone in a folder that lasts as long as this object.
class InputFile {
  public:
    explicit InputFile(const std::string& name)
        : path_(std::filesystem::temp_directory_path() / ("voltcone-fuzz-" + std::to_string(getpid())) / name) {
        std::filesystem::create_directory(path_.parent_path());
    }
    ~InputFile() {
        std::error_code ignored;
        std::filesystem::remove_all(path_.parent_path(), ignored);
    }
    InputFile(const InputFile&) = delete;
    InputFile& operator=(const InputFile&) = delete;

    const std::filesystem::path& holding(const std::uint8_t* data, std::size_t size) const {
        std::ofstream(path_, std::ios::binary) << std::string(data, data + size);
        return path_;
    }

  private:
    std::filesystem::path path_;
};

} // namespace voltcone::testing
