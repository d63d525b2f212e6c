// Runs every case of a study, a chunk at a time on each thread. Memory does not grow with the number of scenarios, and
// no result depends on the number of threads or ranks, or on which other cases are run.
#pragma once

#include "kernels/backend.hpp"
#include "model/study/prepared_study.hpp"
#include "solver/results/tally.hpp"
#include "solver/robust/common_schedule.hpp"

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace voltcone {

class Team;

struct RunOptions {
    int threads = 1;
    const kernels::Backend* backend = &kernels::cpu_backends().front();
    /// Takes each finished chunk, from any thread and in any order. Without it, only the summary is made.
    std::function<void(const Chunk&)> store;
    /// Is told the number of finished cases, by one thread at a time.
    std::function<void(std::int64_t)> progress;
    /// The cases to run, in order; by default all. What a scenario's steps have in common is solved whole, so for a
    /// study that ties them together these are whole scenarios.
    std::optional<std::vector<CaseRange>> cases{};
    /// Whether the result has a summary and notes, which takes one range of whole scenarios.
    bool summarises = true;
    /// The processes that share the cases, if several do. All make the same call, and all or none have a `store`. Only
    /// the leader's `store`, `progress`, `cases` and findings are used, and only its result has a summary.
    Team* team = nullptr;
    /// What a robust run finds before its first case: from an earlier run of the study, and for a later one.
    std::optional<std::string> finding{};
    std::function<void(std::string_view)> keep_finding{};
};

struct RunResult {
    Summary summary;
    /// Of a power flow's first case, by the nodes of its topology; empty if that diverged.
    std::vector<Complex> first_voltage;
    robust::CommonSchedule schedule; ///< The one that all scenarios share, if there is one.
};

/// Optimises every case. Taps and capacitors that the study does not move stay at Problem::settings.
RunResult run_solve(const PreparedStudy& prepared, const RunOptions& options);

/// The power flow of every case, under the feeder's own controls.
RunResult run_flow(const PreparedStudy& prepared, const RunOptions& options);

struct StoredSchedule;

/// The power flow of every case, under a schedule.
RunResult run_replay(const PreparedStudy& prepared, const StoredSchedule& schedule, const RunOptions& options);

} // namespace voltcone
