#include "apps/commands.hpp"

#include "apps/messages.hpp"
#include "apps/stop_signals.hpp"
#include "apps/summary/description.hpp"
#include "apps/summary/summary.hpp"
#include "model/study/case_maker.hpp"
#include "solver/results/chunk_folder.hpp"
#include "solver/results/merge.hpp"
#include "solver/run/load_study.hpp"

#include <fmt/core.h>

#include <chrono>

namespace voltcone::cli {

ExitStatus check_command(const StudyArguments& arguments) {
    PreparedStudy prepared = load_study(arguments.input, arguments.overrides);
    [[maybe_unused]] const CaseMaker checks_the_horizon(prepared);
    hold_controls(prepared);
    print_warnings(prepared.warnings, prepared.warnings.size());
    fmt::print("{}", describe(prepared));
    return success;
}

ExitStatus merge_command(const MergeArguments& arguments) {
    const auto start = std::chrono::steady_clock::now();
    constexpr const char* advice = "the shards are as they were";
    handle_stop_signals(advice);
    const OutputFile output(arguments.output, arguments.force);
    protect_inputs(output, arguments.shards);
    const std::vector<StoredRun> shards = read_shards(arguments.shards);
    const Outline outline(hdf5::File::open(shards.front().path));

    ChunkFolder folder(output.regular_path(), "", arguments.force ? Leftovers::discard : Leftovers::refuse, false);
    const OnStop on_stop([&] {
        folder.abandon();
        return advice;
    });
    const Summary summary = merge_shards(shards, outline, folder.draft("merged"));
    folder.publish(folder.draft("merged"), output);

    print_notes(summary);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    const RunFacts facts{elapsed.count(), shards.front().backend, arguments.output};
    if (arguments.json) {
        fmt::print("{}\n", summary_json(summary, outline, facts));
    } else if (!arguments.quiet) {
        fmt::print("{}", merged_text(summary, outline, std::ssize(shards), facts));
    }
    return summary.succeeded() ? success : some_case_failed;
}

} // namespace voltcone::cli
