// The engine's headers and the public one, together.
//
// Both have a Study, a Summary and so on. The public ones lie in the inline namespace v1, so the two never share a
// symbol, but `voltcone::Study` is ambiguous once both are declared. So all of the engine that this folder needs is
// included here, before the public header, and those of its names that clash go by their aliases in `engine`.
#pragma once

#include "model/input_error.hpp"
#include "model/text/words.hpp"
#include "solver/results/file_layout.hpp"
#include "solver/results/soundness.hpp"
#include "solver/results/stored_run.hpp"
#include "solver/run/choose_backend.hpp"
#include "solver/run/cpus.hpp"
#include "solver/run/load_study.hpp"
#include "solver/run/run_files.hpp"

#include <new>

namespace voltcone::engine {
using InputError = voltcone::InputError;
using Summary = voltcone::Summary;
} // namespace voltcone::engine

#include <voltcone/voltcone.hpp>

namespace voltcone {
inline namespace v1 {

struct Results::State {
    /// `found` is the summary of that file.
    State(const std::filesystem::path& source, const engine::Summary& found);

    std::string path;
    hdf5::File file;
    std::vector<std::string> names;
    Job job;
    Summary summary;
    std::vector<std::string> warnings;
};

/// Calls `action`, and turns what the engine throws into the public exceptions.
template <class Action>
auto guarded(const Action& action) {
    try {
        return action();
    } catch (const Error&) {
        throw;
    } catch (const std::bad_alloc&) {
        throw;
    } catch (const engine::InputError& error) {
        throw InputError(error.what());
    } catch (const std::exception& error) {
        throw Error(error.what());
    }
}

} // namespace v1
} // namespace voltcone
