#pragma once

#include "solver/run/run.hpp"

#include <map>
#include <mutex>

namespace voltcone {

/// A chunk that is being filled, and what went wrong in it.
struct OpenChunk {
    Chunk chunk;
    std::multimap<std::int64_t, std::string> notes; ///< By case.
};

/// Where a run's threads get their chunks and hand them in.
class Collector {
  public:
    Collector(Job job, const PreparedStudy& prepared, const RunOptions& options);

    /// The size for chunks that keeps `open_at_once` of them within one thread's memory, and all threads busy.
    std::int64_t chunk_size(std::int64_t open_at_once = 1) const;

    OpenChunk open(CaseRange range) const;

    /// Stores the chunk at once, and tallies it when all before it are in. Safe to call from several threads.
    void submit(OpenChunk finished);

    RunResult result() const;

  private:
    void tally_in_order(const OpenChunk& finished);

    Job job_;
    const PreparedStudy& prepared_;
    const RunOptions& options_;
    std::vector<Column> columns_;

    std::mutex mutex_;
    Tally tally_;
    RunResult result_;
    std::map<std::int64_t, OpenChunk> waiting_; ///< By first case.
    std::int64_t next_case_ = 0;
    std::int64_t finished_cases_ = 0;
};

/// For positive numbers.
constexpr std::int64_t divide_up(std::int64_t number, std::int64_t divisor) {
    return (number + divisor - 1) / divisor;
}

} // namespace voltcone
