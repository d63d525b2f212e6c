#include "apps/generate_command.hpp"

#include "model/input_error.hpp"
#include "solver/results/output_file.hpp"

#include <fmt/core.h>
#include <unistd.h>

namespace voltcone::cli {
namespace {

namespace fs = std::filesystem;

/// Neither file takes its name until both are written.
void write_files(const fs::path& folder, const generate::Files& files, bool force) {
    const OutputFile master(folder / "master.dss", force);
    const OutputFile study(folder / "study.toml", force);
    const OutputFile draft(fmt::format("{}.{}.draft", master.path().string(), ::getpid()), true);
    try {
        draft.write(files.master);
        study.write(files.study);
        master.adopt(draft.path());
    } catch (...) {
        std::error_code ignored;
        fs::remove(draft.path(), ignored);
        throw;
    }
}

} // namespace

void generate_command(const GenerateArguments& arguments) {
    const generate::Files files = generate::generate_files(arguments.request);
    const fs::path folder = arguments.folder;
    std::error_code error;
    const bool is_new = fs::create_directories(folder, error);
    if (error) {
        throw InputError({arguments.folder}, "", "cannot make this folder: " + error.message());
    }
    try {
        write_files(folder, files, arguments.force);
    } catch (...) {
        if (is_new) {
            fs::remove(folder, error);
        }
        throw;
    }
    fmt::print("Wrote {} and {}\n", (folder / "master.dss").string(), (folder / "study.toml").string());
}

} // namespace voltcone::cli
