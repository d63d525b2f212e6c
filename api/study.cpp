#include "api/engine.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdlib>
#include <optional>
#include <system_error>

namespace voltcone {
inline namespace v1 {
namespace {

namespace fs = std::filesystem;

/// A file that is open outlives the removal of its folder.
class TemporaryFolder {
  public:
    TemporaryFolder() : path_((fs::temp_directory_path() / "voltcone-XXXXXX").string()) {
        if (::mkdtemp(path_.data()) == nullptr) {
            throw std::system_error(errno, std::generic_category(), path_);
        }
    }
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;
    ~TemporaryFolder() {
        std::error_code ignored;
        fs::remove_all(path_, ignored);
    }

    fs::path path() const { return path_; }

  private:
    std::string path_;
};

void check_options(const SolveOptions& options) {
    if (options.threads < 0 || options.threads > max_threads) {
        throw InputError(fmt::format("SolveOptions::threads: {} is not from 0 to {}", options.threads, max_threads));
    }
    // OutputFile would refuse it too, but name an option of the command line.
    if (std::error_code absent; !options.overwrite && fs::is_regular_file(options.output, absent)) {
        throw InputError(options.output.string() + ": already exists; SolveOptions::overwrite replaces it");
    }
}

engine::Summary solve_into(const OutputFile& output, const PreparedStudy& prepared, const SolveOptions& options) {
    RunOptions run;
    run.threads = options.threads > 0 ? options.threads : available_cpus(nullptr);
    run.backend = &choose_backend("auto", prepared, run.threads);
    ResultsWriter writer(output, Job::solve, prepared, run.backend->name,
                         {fingerprint_of(Job::solve, prepared, run.backend->name),
                          options.overwrite ? Leftovers::discard : Leftovers::refuse});
    return writer.finish(run_solve(prepared, saving_to(writer, run)).schedule);
}

} // namespace

struct Study::State {
    PreparedStudy prepared;
    std::vector<std::string> inputs; ///< Absolute, as the working folder may change before a solve.
    std::vector<std::string> warnings;
};

std::string_view version() {
    return program_version();
}

Study::Study(std::shared_ptr<const State> state) : state_(std::move(state)) {}

Study Study::load(const fs::path& input, const std::vector<std::string>& overrides) {
    return guarded([&] {
        const auto state = std::make_shared<State>();
        state->prepared = load_study(input, overrides);
        hold_controls(state->prepared);
        for (const std::string& file : input_files(input, state->prepared)) {
            if (!file.empty()) {
                state->inputs.push_back(fs::absolute(file).string());
            }
        }
        for (const feeder::Warning& warning : state->prepared.warnings) {
            state->warnings.emplace_back(engine::InputError(warning.origin, "", warning.text).what());
        }
        return Study(state);
    });
}

const std::vector<std::string>& Study::warnings() const {
    return state_->warnings;
}

Results Study::solve(const SolveOptions& options) const {
    return guarded([&] {
        check_options(options);
        std::optional<TemporaryFolder> temporary;
        const OutputFile output(options.output.empty() ? temporary.emplace().path() / "results.h5" : options.output,
                                options.overwrite);
        protect_inputs(output, state_->inputs);
        const engine::Summary summary = solve_into(output, state_->prepared, options);
        return Results(std::make_shared<Results::State>(output.path(), summary));
    });
}

} // namespace v1
} // namespace voltcone
