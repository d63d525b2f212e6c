#include "tests/support/files.hpp"

#include <cstdlib>
#include <fstream>
#include <stdexcept>

namespace voltcone::testing {

std::filesystem::path source_file(std::string_view relative) {
    return std::filesystem::path(VOLTCONE_SOURCE_DIR) / relative;
}

ScratchFolder::ScratchFolder() {
    std::string pattern = (std::filesystem::temp_directory_path() / "voltcone-XXXXXX").string();
    if (mkdtemp(pattern.data()) == nullptr) {
        throw std::runtime_error("cannot make a scratch folder");
    }
    path_ = pattern;
}

ScratchFolder::~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

std::filesystem::path ScratchFolder::write(const std::string& name, std::string_view bytes) const {
    auto file = path_ / name;
    std::filesystem::create_directories(file.parent_path());
    std::ofstream(file, std::ios::binary) << bytes;
    return file;
}

} // namespace voltcone::testing
