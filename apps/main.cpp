#include "apps/commands.hpp"
#include "apps/examples.hpp"
#include "apps/generate_command.hpp"
#include "apps/messages.hpp"
#include "apps/report/report_command.hpp"
#include "model/text/words.hpp"
#include "solver/results/file_layout.hpp"
#include "solver/run/cpus.hpp"

#include <CLI/CLI.hpp>

#include <csignal>
#include <cstdio>
#include <iostream>

namespace voltcone::cli {
namespace {

constexpr const char* footer = R"(A first run:
  voltcone check feeder/master.dss
  voltcone solve feeder/master.dss -o out.h5
  voltcone report out.h5 -o out.html

`voltcone COMMAND --help` gives a command's options, with examples.

Exit status:
  0  done; for solve, every case is within its limits, and for flow, has converged
  1  the run failed, as on a full disk
  2  the input or the command line is wrong
  3  the run finished, but some case passes a limit (flow: diverges))";

/// `examples` are the command's arguments, a line each.
CLI::App& add_command(CLI::App& app, const std::string& name, const char* purpose,
                      std::initializer_list<const char*> examples) {
    std::string text = examples.size() > 1 ? "Examples:" : "Example:";
    for (const char* example : examples) {
        text += "\n  voltcone " + name + " " + example;
    }
    return *app.add_subcommand(name, purpose)->group("Commands")->footer(text);
}

std::string refuse_empty(const std::string& value) {
    return value.empty() ? "the file name is empty" : "";
}

void add_study_options(CLI::App& command, StudyArguments& arguments) {
    command.add_option("INPUT", arguments.input, "A study (.toml), or a feeder alone: OpenDSS (.dss) or MATPOWER (.m)")
        ->type_name("")
        ->required();
    command.add_option("--set", arguments.overrides, "Set a study key; repeatable. `voltcone check` prints the keys")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
}

void add_run_options(CLI::App& command, RunArguments& arguments) {
    add_study_options(command, arguments.study);
    CLI::Option* output = command
                              .add_option("-o,--output", arguments.output,
                                          "Write the results to this HDF5 file (default: only a summary)")
                              ->type_name("OUT.h5")
                              ->check(refuse_empty);
    command.add_flag("--json", arguments.json, "Print the summary as one JSON object");
    command.add_flag("-q,--quiet", arguments.quiet, "No progress bar, and no summary but that of --json");
    command.add_option("--threads", arguments.threads, "Number of threads (default: every CPU this process may use)")
        ->type_name("N")
        ->check(CLI::Range(1, max_threads).description(""));
    command.add_option("--backend", arguments.backend, "Where to compute: auto (default), cpu or cuda")
        ->type_name("NAME")
        ->check(CLI::IsMember({"auto", "cpu", "cuda"}).description(""));
    command.add_flag("--force", arguments.force, "Overwrite existing output");
    command.add_flag("--resume", arguments.resume, "Go on where a run to the same output stopped, or start one")
        ->needs(output);
    command
        .add_option_function<std::string>(
            "--shard", [&arguments](const std::string& shard) { arguments.shard = shard; },
            "Run part I of N of the scenarios, from 0; 'slurm' takes both from the job array")
        ->type_name("I/N");
}

void add_merge_options(CLI::App& command, MergeArguments& arguments) {
    command.add_option("SHARD", arguments.shards, "The results files of all the shards, in any order")
        ->type_name("")
        ->required();
    command.add_option("-o,--output", arguments.output, "Write the results to this HDF5 file")
        ->type_name("OUT.h5")
        ->check(refuse_empty)
        ->required();
    command.add_flag("--json", arguments.json, "Print the summary as one JSON object");
    command.add_flag("-q,--quiet", arguments.quiet, "No summary but that of --json");
    command.add_flag("--force", arguments.force, "Overwrite existing output");
}

void add_replay_options(CLI::App& command, RunArguments& arguments) {
    CLI::Option* schedule =
        command
            .add_option("--schedule", arguments.schedule, "Replay this results file's schedule instead of the controls")
            ->type_name("RESULTS.h5")
            ->check(refuse_empty);
    command
        .add_option_function<std::int64_t>(
            "--scenario", [&arguments](std::int64_t number) { arguments.scenario = number; },
            "Replay this scenario's schedule, if each has its own (default: the first)")
        ->type_name("I")
        ->needs(schedule);
}

void add_export_options(CLI::App& command, ExportArguments& arguments) {
    command.add_option("RESULTS", arguments.results, "A results file of solve, flow or merge")
        ->type_name("")
        ->required();
    command.add_option("--csv", arguments.csv, "Write tidy tables into this folder; its columns.csv explains them")
        ->type_name("DIR")
        ->check(refuse_empty);
    CLI::Option* dss =
        command
            .add_option("--dss", arguments.dss, "Write one case as OpenDSS commands, to run after the feeder's file")
            ->type_name("FILE")
            ->check(refuse_empty);
    const auto add_index = [&](const char* name, std::optional<std::int64_t>& index, const char* help) {
        return command.add_option_function<std::int64_t>(
            name, [&index](std::int64_t value) { index = value; }, help);
    };
    add_index("--scenario", arguments.scenario, "Only this scenario, from 0 (default: all; for --dss the first)")
        ->type_name("I");
    add_index("--step", arguments.step, "Only this step, from 0 (default: all; for --dss the first)")->type_name("T");
    command.add_flag("--regulators", arguments.regulators, "Write only the RegControl settings; the controls stay on")
        ->needs(dss);
    command.add_flag("--force", arguments.force, "Overwrite existing output");
}

void add_report_options(CLI::App& command, ReportArguments& arguments) {
    command.add_option("RESULTS", arguments.results, "A results file of solve, flow or merge")
        ->type_name("")
        ->required();
    command.add_option("-o,--output", arguments.output, "Write the page to this file")
        ->type_name("FILE.html")
        ->check(refuse_empty)
        ->required();
    command.add_flag("--force", arguments.force, "Overwrite existing output");
}

void add_generate_options(CLI::App& command, GenerateArguments& arguments) {
    generate::Request& request = arguments.request;
    command.add_option("--buses", request.buses, "Number of buses, from 100 to 100000")->type_name("N")->required();
    command.add_option("--seed", request.seed, "Another seed gives another feeder (default: 1)")->type_name("S");
    command.add_option("-o,--output", arguments.folder, "Write master.dss and study.toml into this folder")
        ->type_name("DIR")
        ->check(refuse_empty)
        ->required();
    const auto add_count = [&](const char* name, std::optional<int>& count, const char* help) {
        command
            .add_option_function<int>(
                name, [&count](int value) { count = value; }, help)
            ->type_name("N");
    };
    add_count("--regulators", request.regulators, "Regulator controls (default: 3 per 600 buses)");
    add_count("--capacitors", request.capacitors, "Switched capacitor banks (default: 1 per 230 buses)");
    add_count("--pv", request.pv, "PV systems (default: 1 per 300 buses)");
    command.add_option("--ties", request.ties, "Closed ties, each of which makes a loop (default: 0)")->type_name("N");
    command.add_flag("--force", arguments.force, "Overwrite existing output");
}

/// CLI11 would only say that a command is required.
void require_known_command(const CLI::App& app, const std::string& word) {
    std::vector<std::string> names;
    for (const CLI::App* command : app.get_subcommands({})) {
        names.push_back(command->get_name());
    }
    if (!word.starts_with('-') && std::ranges::find(names, word) == names.end()) {
        throw CLI::ParseError("unknown command " + text::quote(word) + text::suggestion(word, names), bad_input);
    }
}

ExitStatus dispatch(int argc, char** argv) {
    CLI::App app("Voltcone sets a distribution feeder's inverters, taps, capacitors and storage for the least cost.\n"
                 "Every answer is an AC power flow, with a proved bound on how much better any other could be.\n",
                 "voltcone");
    app.set_version_flag("--version", "voltcone " + std::string(program_version()), "Print the version and exit");
    app.require_subcommand(1);
    app.get_formatter()->label("SUBCOMMAND", "COMMAND");
    app.get_formatter()->label("REQUIRED", "(required)");
    app.get_formatter()->label("Positionals", "Arguments");

    RunArguments run;
    StudyArguments study;
    ExportArguments exported;
    GenerateArguments generated;
    MergeArguments merged;
    ReportArguments reported;
    CLI::App& check = add_command(app, "check", "Read and validate; say what was understood and what was ignored",
                                  {"feeder/master.dss", "study.toml --set controls.taps=discrete"});
    CLI::App& solve =
        add_command(app, "solve", "Optimise every step of every scenario",
                    {"feeder/master.dss --set controls.taps=discrete", "study.toml -o out.h5 --set scenarios.count=100",
                     "study.toml -o part3.h5 --shard 3/16 --resume"});
    CLI::App& flow =
        add_command(app, "flow", "Run the AC power flow with the feeder's own controls, or a stored schedule",
                    {"feeder/master.dss --csv voltages.csv", "study.toml --schedule out.h5 --set scenarios.seed=2"});
    CLI::App& reporter =
        add_command(app, "report", "Write results as one HTML page that works offline", {"out.h5 -o out.html"});
    CLI::App& exporter = add_command(app, "export", "Write results as CSV tables, or one case as OpenDSS commands",
                                     {"out.h5 --csv tables", "out.h5 --dss noon.dss --scenario 7 --step 12"});
    CLI::App& merge = add_command(app, "merge", "Join the results files of shards", {"part*.h5 -o merged.h5"});
    CLI::App& generator = add_command(app, "generate", "Write a synthetic unbalanced feeder and a study of it",
                                      {"--buses 3000 --seed 1 -o synthetic"});
    add_run_options(solve, run);
    add_run_options(flow, run);
    add_replay_options(flow, run);
    flow.add_option("--csv", run.csv, "Write the first step's voltages as node,vmag_pu,vang_deg")
        ->type_name("FILE")
        ->check(refuse_empty);
    add_study_options(check, study);
    add_export_options(exporter, exported);
    add_report_options(reporter, reported);
    add_merge_options(merge, merged);
    add_generate_options(generator, generated);
    app.footer(footer + examples_help());

    if (argc < 2) {
        std::cerr << app.help();
        return bad_input;
    }
    try {
        require_known_command(app, argv[1]);
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        app.exit(request);
        return success;
    } catch (const CLI::ParseError& error) {
        std::cerr << "error: " << error.what() << "\nRun with --help for usage.\n";
        return bad_input;
    }
    if (generator) {
        generate_command(generated);
        return success;
    }
    if (reporter) {
        report_command(reported);
        return success;
    }
    if (merge) {
        return merge_command(merged);
    }
    if (check) {
        return check_command(study);
    }
    const Job job = solve ? Job::solve : run.schedule.empty() ? Job::flow : Job::replay;
    return exporter ? export_command(exported) : run_command(job, run);
}

} // namespace
} // namespace voltcone::cli

int main(int argc, char** argv) {
    using namespace voltcone::cli;
    // A limit on file size is then a failed write, which is reported and cleaned up.
    std::signal(SIGXFSZ, SIG_IGN);
    try {
        const ExitStatus status = dispatch(argc, argv);
        const bool is_written = std::fflush(stdout) == 0 && std::ferror(stdout) == 0;
        return is_written ? status : report({run_failed, "cannot write to standard output"});
    } catch (const std::exception& error) {
        return report(failure_of(error));
    }
}
