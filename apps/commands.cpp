#include "apps/commands.hpp"

#include "apps/choose_backend.hpp"
#include "apps/description.hpp"
#include "apps/progress_bar.hpp"
#include "apps/summary.hpp"
#include "apps/voltage_csv.hpp"
#include "model/study/case_maker.hpp"
#include "model/text/words.hpp"
#include "solver/results/export_dss.hpp"
#include "solver/results/results_writer.hpp"
#include "solver/results/stored_schedule.hpp"
#include "solver/run/load_study.hpp"
#include "solver/run/run.hpp"
#include "solver/run/threads.hpp"

#include <fmt/core.h>

#include <chrono>

#include <optional>

namespace voltcone::cli {
namespace {

namespace fs = std::filesystem;

std::optional<OutputFile> optional_output(const std::string& path, bool force) {
    return path.empty() ? std::nullopt : std::make_optional<OutputFile>(path, force);
}

/// Not even --force overwrites what the command has read.
void protect_inputs(const std::optional<OutputFile>& output, const std::vector<std::string>& inputs) {
    for (const std::string& input : inputs) {
        if (std::error_code absent; output && fs::equivalent(output->path(), input, absent)) {
            throw InputError({input}, "", "this file is an input, so it cannot be the output");
        }
    }
}

std::vector<std::string> inputs_of(const StudyArguments& arguments, const PreparedStudy& prepared) {
    std::vector<std::string> inputs = prepared.feeder.files;
    inputs.insert(inputs.end(), {arguments.input, prepared.study.feeder.string(),
                                 prepared.study.horizon.profiles.string(), prepared.study.scenarios.file.string()});
    return inputs;
}

void warn(const std::string& text) {
    fmt::print(stderr, "warning: {}\n", text);
}

void print_warnings(const std::vector<feeder::Warning>& warnings, std::size_t most) {
    for (std::size_t index = 0; index < std::min(most, warnings.size()); ++index) {
        warn(InputError(warnings[index].origin, "", warnings[index].text).what());
    }
    if (warnings.size() > most) {
        warn(fmt::format("and {} more, which `voltcone check` lists", warnings.size() - most));
    }
}

void print_notes(const RunResult& result) {
    for (const std::string& note : result.notes) {
        warn(note);
    }
    if (result.note_count > std::ssize(result.notes)) {
        warn(fmt::format("and {} more like these", result.note_count - std::ssize(result.notes)));
    }
}

StoredSchedule schedule_to_replay(const RunArguments& arguments, const PreparedStudy& prepared) {
    StoredSchedule schedule = read_schedule(arguments.schedule, prepared, arguments.scenario);
    if (schedule.has_same_draws && prepared.scenario_count() > 1) {
        warn("the scenarios are not fresh: they start with those of " + arguments.schedule +
             ". Random ones change with scenarios.seed");
    }
    return schedule;
}

RunResult run_and_store(Job job, const PreparedStudy& prepared, const StoredSchedule& schedule, RunOptions options,
                        const std::optional<OutputFile>& output, bool quiet) {
    std::optional<ResultsWriter> writer;
    if (output) {
        writer.emplace(*output, job, prepared, options.backend->name);
        options.store = [&](const Chunk& chunk) { writer->store(chunk); };
    }
    ProgressBar bar(prepared.case_count(), !quiet);
    options.progress = [&](std::int64_t done) { bar.show(done); };
    RunResult result = job == Job::solve  ? run_solve(prepared, options)
                       : job == Job::flow ? run_flow(prepared, options)
                                          : run_replay(prepared, schedule, options);
    if (writer) {
        bar.say("writing the results");
        writer->finish(result.schedule);
    }
    return result;
}

} // namespace

ExitStatus run_command(Job job, const RunArguments& arguments) {
    const auto start = std::chrono::steady_clock::now();
    RunOptions options;
    options.threads = arguments.threads > 0 ? arguments.threads : available_cpus();

    const auto output = optional_output(arguments.output, arguments.force);
    const auto csv = optional_output(arguments.csv, arguments.force);
    if (output && csv && output->path() == csv->path()) {
        throw InputError({arguments.csv}, "", "-o and --csv name the same file");
    }

    PreparedStudy prepared = load_study(arguments.study.input, arguments.study.overrides);
    std::vector<std::string> inputs = inputs_of(arguments.study, prepared);
    inputs.push_back(arguments.schedule);
    protect_inputs(output, inputs);
    protect_inputs(csv, inputs);
    if (job != Job::flow) {
        hold_controls(prepared);
    }
    if (job != Job::solve) {
        prepared.study.objective.sweep.clear(); // Every weight would have the same power flow.
        check_scenario_count(prepared.study, prepared.file_rows);
    }
    options.backend = &choose_backend(arguments.backend, prepared, options.threads);
    print_warnings(prepared.warnings, 10);

    const StoredSchedule stored = job == Job::replay ? schedule_to_replay(arguments, prepared) : StoredSchedule();
    const RunResult result = run_and_store(job, prepared, stored, options, output, arguments.quiet);
    print_notes(result);
    if (csv && result.first_voltage.empty()) {
        warn(arguments.csv + " is not written, as the first step diverges");
    } else if (csv) {
        csv->write(voltage_csv(prepared.topology_of(prepared.first_scenario()).network(), result.first_voltage));
    }

    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    const RunFacts facts{elapsed.count(), options.backend->name, arguments.output,
                         result.schedule, arguments.schedule,    stored.scenario};
    if (arguments.json) {
        fmt::print("{}\n", summary_json(result.summary, prepared, facts));
    } else if (!arguments.quiet) {
        fmt::print("{}", summary_text(result.summary, prepared, facts));
    }
    return result.summary.succeeded() ? success : some_case_failed;
}

ExitStatus check_command(const StudyArguments& arguments) {
    PreparedStudy prepared = load_study(arguments.input, arguments.overrides);
    [[maybe_unused]] const CaseMaker checks_the_horizon(prepared);
    hold_controls(prepared);
    print_warnings(prepared.warnings, prepared.warnings.size());
    fmt::print("{}", describe(prepared));
    return success;
}

ExitStatus export_command(const ExportArguments& arguments) {
    const OutputFile output(arguments.dss, arguments.force);
    protect_inputs(output, {arguments.results});
    output.write(arguments.regulators ? export_regulators(arguments.results, arguments.scenario)
                                      : export_dss(arguments.results, arguments.scenario, arguments.step));
    return success;
}

} // namespace voltcone::cli
