// What is expected of a run that is broken up in any way is the file and the summary of one unbroken run on one thread.
#pragma once

#include "tests/apps/process.hpp"
#include "tests/support/files.hpp"

#include <gtest/gtest.h>

#include <chrono>
#include <set>

namespace voltcone::testing {

Words operator+(Words words, const Words& more);

/// On standard error.
::testing::AssertionResult says(const Ended& ended, const std::string& part);

void expect_same_file(const std::filesystem::path& path, const std::filesystem::path& expected_path);

/// A folder with a study of seven days of three steps, on a feeder of one phase.
class Cluster : public ::testing::Test {
  protected:
    /// With the time at which each was written.
    using Chunks = std::set<std::pair<std::filesystem::path, std::filesystem::file_time_type>>;

    Cluster();

    static Words study(const std::string& command, const Words& keys = {});
    /// More than one chunk, even on one thread.
    static Words long_study();
    /// At least five chunks, which take most of the results file.
    static Words long_flow() { return study("flow", {"scenarios.count=800"}); }

    std::filesystem::path path(const std::string& name) const { return work_.path() / name; }
    Chunks chunks(const std::string& output = "out.h5") const;

    Ended run(const Words& words, const Words& environment = {}, std::uintmax_t most_file_bytes = 0) const;
    Ended merge(const Words& shards, const std::string& output = "out.h5") const;
    void run_unbroken(const Words& command);
    /// Leaves every chunk saved: the results file meets a limit on the size of files just before it is whole.
    void fail_to_join(const Words& command) const;
    /// Leaves `writer`, which is the job's process or one of its ranks, stopped just after it has saved a chunk besides
    /// those of `before`. Returns false if the job ends first.
    bool stop_at_new_chunk(Process& job, pid_t writer, const Chunks& before,
                           const std::string& output = "out.h5") const;

    void expect_same_summary(const Ended& ended) const;
    void expect_as_unbroken(const Ended& ended, const std::string& output = "out.h5") const;
    static void expect_refused(const Ended& ended, const std::string& cause);

    ScratchFolder work_;
    Ended unbroken_;
    std::chrono::steady_clock::duration duration_{};
};

} // namespace voltcone::testing
