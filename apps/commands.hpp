// What each command does, once its arguments are parsed.
#pragma once

#include "solver/results/datasets.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace voltcone::cli {

enum ExitStatus { success = 0, run_failed = 1, bad_input = 2, some_case_failed = 3 };

struct StudyArguments {
    std::string input;
    std::vector<std::string> overrides;
};

struct RunArguments {
    StudyArguments study;
    std::string output;
    std::string csv;
    std::string backend = "auto";
    int threads = 0; ///< 0 for every CPU that the process may use.
    bool json = false;
    bool quiet = false;
    bool force = false;
    std::string schedule; ///< The results file whose schedule `flow` replays, if any.
    std::optional<std::int64_t> scenario;
    bool resume = false;
    std::optional<std::string> shard;
};

struct MergeArguments {
    std::vector<std::string> shards;
    std::string output;
    bool json = false;
    bool quiet = false;
    bool force = false;
};

struct ExportArguments {
    std::string results;
    std::string dss;
    std::string csv;
    std::optional<std::int64_t> scenario;
    std::optional<std::int64_t> step;
    bool force = false;
    bool regulators = false;
};

/// `solve` and `flow`.
ExitStatus run_command(Job job, const RunArguments& arguments);
ExitStatus check_command(const StudyArguments& arguments);
ExitStatus export_command(const ExportArguments& arguments);
ExitStatus merge_command(const MergeArguments& arguments);

} // namespace voltcone::cli
