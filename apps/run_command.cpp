// `solve` and `flow`: in one process or on several ranks, for a whole study or a shard, afresh or resumed.
#include "apps/commands.hpp"
#include "apps/launch.hpp"
#include "apps/messages.hpp"
#include "apps/progress_bar.hpp"
#include "apps/stop_signals.hpp"
#include "apps/summary/summary.hpp"
#include "apps/voltage_csv.hpp"
#include "model/text/text_file.hpp"
#include "solver/results/results_writer.hpp"
#include "solver/results/stored_run.hpp"
#include "solver/results/stored_schedule.hpp"
#include "solver/run/choose_backend.hpp"
#include "solver/run/cpus.hpp"
#include "solver/run/load_study.hpp"
#include "solver/run/run_files.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cstdio>
#include <optional>

namespace voltcone::cli {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;

std::optional<OutputFile> optional_output(const std::string& path, bool overwrite) {
    return path.empty() ? std::nullopt : std::make_optional<OutputFile>(path, overwrite);
}

class Run {
  public:
    Run(Job job, const RunArguments& arguments, Team* team) : job_(job), arguments_(arguments), team_(team) {
        options_.team = team;
    }

    ExitStatus execute() {
        const int cpus = available_cpus(team_);
        options_.threads = arguments_.threads > 0 ? arguments_.threads : cpus;
        for (const auto stage : {&Run::read_input, &Run::compare_ranks, &Run::open_output}) {
            if (const ExitStatus status = on_all_ranks(stage); status != success) {
                return status;
            }
        }
        if (!is_leader()) {
            follow();
            return success;
        }
        if (team_ != nullptr) {
            team_->broadcast(finished_ ? "" : "work");
        }
        if (finished_) {
            RunResult result;
            result.summary = summarise(Outline(job_, prepared_), {&*finished_, 1});
            return conclude(result);
        }
        return conclude(writer_ ? compute_and_store() : compute_with_progress(cases().count));
    }

  private:
    bool is_leader() const { return team_ == nullptr || team_->is_leader(); }
    CaseRange cases() const { return cases_of(prepared_, shard_); }

    /// If the stage fails on any rank, all end together, and the first such failure is reported once.
    ExitStatus on_all_ranks(void (Run::*stage)()) {
        Failure own{success, ""};
        try {
            (this->*stage)();
        } catch (const std::exception& error) {
            own = failure_of(error);
        }
        const std::string told = static_cast<char>(own.status) + own.message;
        const std::vector<std::string> all = team_ != nullptr ? team_->gather(told) : std::vector{told};
        for (std::size_t rank = 0; rank < all.size(); ++rank) {
            if (const auto status = static_cast<ExitStatus>(all[rank].front()); status != success) {
                const std::string who = rank > 0 ? fmt::format("rank {}: ", rank) : "";
                return is_leader() ? report({status, who + all[rank].substr(1)}) : status;
            }
        }
        return success;
    }

    void read_input() {
        if (arguments_.shard) {
            shard_ = parse_shard(*arguments_.shard);
        }
        if (is_leader()) { // What --resume may overwrite is settled when the study is known.
            output_ = optional_output(arguments_.output, arguments_.force || arguments_.resume);
            csv_ = optional_output(arguments_.csv, arguments_.force || arguments_.resume);
        }
        if (output_ && csv_ && output_->path() == csv_->path()) {
            throw InputError({arguments_.csv}, "", "-o and --csv name the same file");
        }
        prepared_ = load_study(arguments_.study.input, arguments_.study.overrides);
        std::vector<std::string> inputs = input_files(arguments_.study.input, prepared_);
        inputs.push_back(arguments_.schedule);
        protect_inputs(output_, inputs);
        protect_inputs(csv_, inputs);
        if (job_ != Job::flow) {
            hold_controls(prepared_);
        }
        if (job_ != Job::solve) {
            prepared_.study.objective.sweep.clear(); // Every weight would have the same power flow.
            check_scenario_count(prepared_.study, prepared_.file_rows);
        }
        if (is_leader()) {
            print_warnings(prepared_.warnings, 10);
        }
        if (job_ == Job::replay) {
            read_replayed_schedule();
        }
        check_division();
        options_.backend = &choose_backend(arguments_.backend, prepared_, options_.threads);
        fingerprint_ = fingerprint_of(job_, prepared_, options_.backend->name, checksum_of(replayed_));
    }

    void read_replayed_schedule() {
        replayed_ = read_schedule(arguments_.schedule, prepared_, arguments_.scenario);
        if (is_leader() && replayed_.has_same_draws && prepared_.scenario_count() > 1) {
            warn("the scenarios are not fresh: they start with those of " + arguments_.schedule +
                 ". Random ones change with scenarios.seed");
        }
    }

    void check_division() const {
        if (shard_ && shard_->count > prepared_.scenario_count()) {
            throw InputError({}, "--shard",
                             fmt::format("there are more shards ({}) than scenarios ({})", shard_->count,
                                         prepared_.scenario_count()));
        }
        if (shard_ && shard_->count > 1) {
            refuse_time_limit("each shard");
        }
        if (team_ != nullptr && prepared_.study.controls.taps == TapMode::compensator) {
            refuse_time_limit("each rank");
        }
    }

    /// Where the search for what all scenarios have in common would be run more than once.
    void refuse_time_limit(std::string_view searcher) const {
        if (const Study& study = prepared_.study;
            job_ == Job::solve && study.robust.enabled && study.solver.time_limit > 0) {
            throw InputError(study.origin_of("solver.time_limit"), "solver.time_limit",
                             fmt::format("{} would stop the robust search at another point, and the scenarios would "
                                         "not share one schedule",
                                         searcher));
        }
    }

    void compare_ranks() {
        if (team_ == nullptr) {
            return;
        }
        const std::string own =
            fingerprint_ + shard_line(shard_) + (arguments_.output.empty() ? "" : "option -o: set\n");
        if (const std::string cause = difference(own, team_->broadcast(own)); !cause.empty()) {
            throw InputError({}, "", "it does not have the same run as rank 0: " + cause);
        }
    }

    void open_output() {
        if (!output_) {
            return;
        }
        const Leftovers leftovers = arguments_.resume  ? Leftovers::resume
                                    : arguments_.force ? Leftovers::discard
                                                       : Leftovers::refuse;
        const WriterOptions writing{fingerprint_, leftovers, shard_};
        if (arguments_.resume && fs::is_regular_file(output_->path()) && find_finished()) {
            clear_leftovers(*output_, writing);
            say(arguments_.output + " is finished already");
            return;
        }
        writer_.emplace(OutputFile(arguments_.output, arguments_.force), job_, prepared_, options_.backend->name,
                        writing);
        options_ = saving_to(*writer_, options_);
        if (const std::int64_t saved = writer_->folder().saved_cases(); saved > 0) {
            if (!options_.finding && !writer_->missing().empty()) {
                refuse_time_limit("a resumed run");
            }
            say(fmt::format("resuming: {} of {} cases are done", saved, cases().count));
        }
    }

    /// Whether the existing output is this run's. Any other is refused, unless it may be overwritten.
    bool find_finished() {
        std::string cause = "it is not a results file that can be resumed";
        try {
            if (StoredRun run = read_run(output_->path()); !run.fingerprint.empty()) {
                cause = difference(run.fingerprint + shard_line(run.shard), fingerprint_ + shard_line(shard_),
                                   backend_line);
                finished_ = cause.empty() ? std::optional(std::move(run)) : std::nullopt;
            }
        } catch (const InputError&) {
            finished_.reset();
        }
        if (!finished_ && !arguments_.force) {
            throw InputError({arguments_.output}, "", "already exists, and " + cause + "; --force overwrites it");
        }
        return finished_.has_value();
    }

    void say(const std::string& text) const {
        if (!arguments_.quiet) {
            fmt::print(stderr, "{}\n", text);
        }
    }

    RunResult compute(const RunOptions& options) const {
        return job_ == Job::solve  ? run_solve(prepared_, options)
               : job_ == Job::flow ? run_flow(prepared_, options)
                                   : run_replay(prepared_, replayed_, options);
    }

    void follow() {
        if (team_->broadcast("").empty()) {
            return;
        }
        if (!arguments_.output.empty()) {
            options_.store = [](const Chunk&) {}; // The leader's is the one that is called.
        }
        compute(options_);
    }

    RunResult compute_with_progress(std::int64_t count) {
        computed_cases_ = count;
        RunOptions options = options_;
        if (!writer_) {
            options.cases = std::vector{cases()};
        }
        ProgressBar bar(std::max<std::int64_t>(count, 1), !arguments_.quiet);
        options.progress = [&](std::int64_t done) { bar.show(done); };
        RunResult result = compute(options);
        if (writer_) {
            bar.say("writing the results");
            result.summary = writer_->finish(result.schedule);
        }
        return result;
    }

    std::string resume_advice(std::int64_t saved) const {
        return fmt::format("{} of {} cases are saved in {}.parts; run the same command with --resume to complete it",
                           saved, cases().count, arguments_.output);
    }

    RunResult compute_and_store() {
        ChunkFolder& folder = writer_->folder();
        const OnStop on_stop([&] { return resume_advice(folder.abandon()); });
        try {
            return compute_with_progress(cases().count - folder.saved_cases());
        } catch (const std::exception& error) {
            const Failure failure = failure_of(error);
            if (failure.status == bad_input || folder.saved_cases() == 0) {
                throw;
            }
            throw std::runtime_error(failure.message + "\n" + resume_advice(folder.saved_cases()));
        }
    }

    void write_csv(std::vector<Complex> voltage) const {
        if (voltage.empty()) { // It may have been another rank's, shard's or run's.
            RunOptions alone;
            alone.backend = options_.backend;
            alone.cases = {{CaseRange{0, 1}}};
            alone.summarises = false;
            voltage = compute(alone).first_voltage;
        }
        if (voltage.empty()) {
            warn(arguments_.csv + " is not written, as the first step diverges");
            return;
        }
        const std::string table = voltage_csv(prepared_.topology_of(prepared_.first_scenario()).network(), voltage);
        if (!arguments_.resume || !fs::is_regular_file(arguments_.csv) || text::read_bytes(arguments_.csv) != table) {
            OutputFile(arguments_.csv, arguments_.force).write(table);
        }
    }

    ExitStatus conclude(const RunResult& result) {
        writer_.reset();
        print_notes(result.summary);
        if (csv_) {
            write_csv(result.first_voltage);
        }
        const std::chrono::duration<double> elapsed = Clock::now() - start_;
        RunFacts facts{elapsed.count(),     finished_ ? std::string_view(finished_->backend) : options_.backend->name,
                       arguments_.output,   result.schedule,
                       arguments_.schedule, replayed_.scenario};
        facts.shard = shard_;
        facts.ranks = team_ != nullptr ? team_->size() : 1;
        facts.computed_cases = computed_cases_;
        if (arguments_.json) {
            fmt::print("{}\n", summary_json(result.summary, Outline(job_, prepared_), facts));
        } else if (!arguments_.quiet) {
            fmt::print("{}", summary_text(result.summary, prepared_, facts));
        }
        return result.summary.succeeded() ? success : some_case_failed;
    }

    Job job_;
    const RunArguments& arguments_;
    Team* team_;
    Clock::time_point start_ = Clock::now();
    RunOptions options_;
    std::optional<Shard> shard_;
    PreparedStudy prepared_;
    StoredSchedule replayed_;
    std::string fingerprint_;

    // Only the leader has these.
    std::optional<OutputFile> output_;
    std::optional<OutputFile> csv_;
    std::optional<StoredRun> finished_;
    std::optional<ResultsWriter> writer_;
    std::int64_t computed_cases_ = 0;
};

} // namespace

ExitStatus run_command(Job job, const RunArguments& arguments) {
    const std::unique_ptr<Team> team = join_team();
    handle_stop_signals(team && !team->is_leader() ? ""
                        : arguments.output.empty() ? "only a run with -o can be resumed"
                                                   : "run the same command with --resume to complete it");
    try {
        const ExitStatus status = Run(job, arguments, team.get()).execute();
        if (team) { // Before any rank can end, since a launcher ends the rest with one that fails.
            std::fflush(stdout);
        }
        return status;
    } catch (const std::exception& error) {
        const ExitStatus status = report(failure_of(error));
        if (team) {
            team->abort(status);
        }
        return status;
    }
}

} // namespace voltcone::cli
