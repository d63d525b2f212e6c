#include "apps/examples.hpp"

#include <filesystem>

namespace voltcone::cli {

std::string examples_help() {
    namespace fs = std::filesystem;
    std::error_code error;
    const fs::path own_folder = fs::read_symlink("/proc/self/exe", error).parent_path();
    // Where they are installed, and where they lie for a program in build/.
    for (const char* relative : {VOLTCONE_EXAMPLES_FROM_PROGRAM, "../data"}) {
        const fs::path studies = (own_folder / relative / "studies").lexically_normal();
        if (fs::is_regular_file(studies / "demo.toml", error)) {
            return "\n\nExample studies, such as demo.toml, are in\n  " + studies.string();
        }
    }
    return "";
}

} // namespace voltcone::cli
