#include "apps/launch.hpp"

#include "apps/mpi_team.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cstdlib>
#include <optional>

namespace voltcone::cli {
namespace {

std::optional<std::int64_t> parse_count(std::string_view text) {
    std::int64_t count = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
    const bool is_count = error == std::errc() && end == text.data() + text.size() && count >= 0;
    return is_count && count <= max_scenarios ? std::optional(count) : std::nullopt;
}

std::optional<std::int64_t> count_in(const char* variable) {
    const char* text = std::getenv(variable); // NOLINT(concurrency-mt-unsafe): no other thread runs yet
    return text != nullptr ? parse_count(text) : std::nullopt;
}

/// By Open MPI's mpirun, by a launcher that speaks PMI, or by srun --mpi=pmix.
std::int64_t launched_ranks() {
    for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
        if (const auto ranks = count_in(variable)) {
            return *ranks;
        }
    }
    return count_in("PMIX_RANK") ? count_in("SLURM_STEP_NUM_TASKS").value_or(1) : 1;
}

Shard shard_of_array_task() {
    const auto require = [](const char* variable) {
        const std::optional<std::int64_t> count = count_in(variable);
        if (!count) {
            throw InputError({}, "--shard slurm",
                             fmt::format("{} is not set to a number; is this a task of sbatch --array?", variable));
        }
        return *count;
    };
    const std::int64_t task = require("SLURM_ARRAY_TASK_ID");
    const std::int64_t first = require("SLURM_ARRAY_TASK_MIN");
    const std::int64_t last = require("SLURM_ARRAY_TASK_MAX");
    const std::int64_t count = require("SLURM_ARRAY_TASK_COUNT");
    const std::int64_t step = count_in("SLURM_ARRAY_TASK_STEP").value_or(1);
    if (step < 1 || first + (count - 1) * step != last || task < first || task > last || (task - first) % step != 0) {
        throw InputError({}, "--shard slurm",
                         fmt::format("the array's {} tasks from {} to {} are not one evenly spaced range with task {} "
                                     "in it; give --shard I/N",
                                     count, first, last, task));
    }
    return {(task - first) / step, count};
}

} // namespace

std::unique_ptr<Team> join_team() {
    const std::int64_t ranks = launched_ranks();
    if (ranks < 2) {
        return nullptr;
    }
    std::unique_ptr<Team> team = start_mpi();
    if (!team || team->size() != ranks) {
        throw InputError({}, "",
                         fmt::format("this is one of {} ranks, but {}, so each would run the whole study. Start one "
                                     "process, or one for each --shard without a launcher",
                                     ranks,
                                     team ? "the launcher is not that of this build's MPI" : "this build has no MPI"));
    }
    return team;
}

Shard parse_shard(const std::string& text) {
    if (text == "slurm") {
        return shard_of_array_task();
    }
    const std::size_t slash = text.find('/');
    const auto index = parse_count(text.substr(0, slash));
    const auto count = parse_count(slash == std::string::npos ? "" : text.substr(slash + 1));
    if (!index || !count || *index >= *count) {
        throw InputError({}, "--shard", "expected I/N with I from 0 to N - 1, or slurm, not " + text::quote(text));
    }
    return {*index, *count};
}

} // namespace voltcone::cli
