#pragma once

#include "solver/run/run.hpp"
#include "solver/run/work.hpp"

#include <atomic>
#include <map>
#include <mutex>

namespace voltcone {

/// Where a run's threads get their cases and hand in their chunks, on whichever rank they are.
class Collector {
  public:
    /// All ranks of a team must make one together.
    Collector(Job job, const PreparedStudy& prepared, const RunOptions& options);

    /// The size for chunks that keeps `open_at_once` of them within one thread's memory, and all threads busy.
    std::int64_t chunk_size(std::int64_t open_at_once = 1) const;
    /// That size in whole units, at least one.
    std::int64_t chunk_size_in(std::int64_t unit) const;

    /// The threads of all ranks, and the scenarios that they have to do.
    std::int64_t workers() const { return workers_; }
    std::int64_t scenarios() const { return divide_up(cases_, prepared_.steps()); }

    /// Calls `task` on the run's threads for each range that this rank is given, until there are none. A task submits
    /// each of its cases once.
    RunResult run(Cut cut, const std::function<void(CaseRange)>& task);

    Chunk open(CaseRange range) const;

    /// Stores the chunk at once, and tallies it when all before it are in. Safe to call from several threads.
    void submit(Chunk finished);

  private:
    bool is_leader() const;
    std::int64_t least_chunk_size() const;
    Offer offer(Cut cut);
    void work(Cut cut, const std::function<void(CaseRange)>& task);
    void tally_in_order(Chunk finished);

    Job job_;
    const PreparedStudy& prepared_;
    const RunOptions& options_;
    std::vector<Column> columns_;
    std::int64_t cases_ = 0;
    std::int64_t workers_ = 1;
    std::atomic<bool> has_failed_ = false;

    std::mutex mutex_;
    Work work_;
    std::optional<Tally> tally_;
    std::map<std::int64_t, Chunk> waiting_; ///< By first case.
    std::size_t waiting_bytes_ = 0;
    std::int64_t next_case_ = 0;
    std::int64_t finished_cases_ = 0;
};

} // namespace voltcone
