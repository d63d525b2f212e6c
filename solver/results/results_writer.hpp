// An open HDF5 file does not survive its process being killed. So each chunk is saved in a ChunkFolder. The results
// file and the summary are made from those files alone, whatever ranges they have and whichever thread, rank or run
// computed them, and the file gets its name last.
#pragma once

#include "solver/results/chunk_folder.hpp"
#include "solver/results/fingerprint.hpp"
#include "solver/results/output_file.hpp"
#include "solver/results/tally.hpp"
#include "solver/robust/common_schedule.hpp"

#include <optional>
#include <string>

namespace voltcone {

struct WriterOptions {
    /// With one, the chunks of a run that does not finish are kept for a later run with the same.
    std::string fingerprint{};
    Leftovers leftovers = Leftovers::discard;
    std::optional<Shard> shard{};
};

/// The cases of a shard, or else all.
CaseRange cases_of(const PreparedStudy& prepared, const std::optional<Shard>& shard);

/// Removes the chunks of a run that was killed just after it had finished. Throws as ChunkFolder does.
void clear_leftovers(const OutputFile& output, const WriterOptions& options);

class ResultsWriter {
  public:
    /// Throws as ChunkFolder does, or if the results will not fit on the disk.
    ResultsWriter(OutputFile output, Job job, const PreparedStudy& prepared, std::string_view backend,
                  WriterOptions options = {});

    /// The cases that no earlier run has saved.
    const std::vector<CaseRange>& missing() const { return missing_; }
    ChunkFolder& folder() const { return folder_; }

    /// Safe to call from several threads at once.
    void store(const Chunk& chunk) const;

    /// Joins the chunks, which must cover every case once. The schedule is RunResult::schedule.
    Summary finish(const robust::CommonSchedule& schedule = {}) const;

  private:
    void require_disk_space() const;
    Summary join(hdf5::File& file) const;

    OutputFile output_;
    Job job_;
    const PreparedStudy& prepared_;
    std::string backend_;
    WriterOptions options_;
    CaseRange cases_;
    std::vector<Column> columns_;
    mutable ChunkFolder folder_;
    std::vector<CaseRange> missing_;
};

} // namespace voltcone
