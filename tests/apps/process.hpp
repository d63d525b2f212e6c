// A program that a test starts, watches and signals.
#pragma once

#include "tests/support/files.hpp"

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace voltcone::testing {

using Words = std::vector<std::string>;

struct Ended {
    int status = 0; ///< As a shell has it: 128 plus the number of a signal that has killed it.
    std::string out;
    std::string err;
};

class Process {
  public:
    /// `environment` has further NAME=VALUE. With `most_file_bytes`, a write past that size fails.
    Process(const std::filesystem::path& folder, const Words& words, const Words& environment = {},
            std::uintmax_t most_file_bytes = 0);
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;
    /// Ends it, if it still runs.
    ~Process();

    pid_t id() const { return id_; }
    /// Whether the condition came to hold before it ended.
    bool run_until(const std::function<bool()>& condition);
    /// Does nothing once it has ended.
    void signal(int number) const;
    Ended wait();

  private:
    void reap(int flags);

    ScratchFolder streams_;
    pid_t id_ = 0;
    std::optional<int> status_;
};

} // namespace voltcone::testing
