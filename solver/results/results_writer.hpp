// An open HDF5 file does not survive its process being killed. So each chunk is finished as a file of its own, named
// after its range of cases, in the folder OUT.h5.parts. The results file is made from those files alone, whatever
// ranges they have and whichever thread wrote them, and gets its name last.
#pragma once

#include "solver/results/chunk.hpp"
#include "solver/results/output_file.hpp"
#include "solver/robust/common_schedule.hpp"

#include <filesystem>
#include <string>

namespace voltcone {

class ResultsWriter {
  public:
    /// Makes the folder of chunks, emptying one that a killed run has left. Throws if a live run is using it.
    ResultsWriter(OutputFile output, Job job, const PreparedStudy& prepared, std::string_view backend);
    ResultsWriter(const ResultsWriter&) = delete;
    ResultsWriter& operator=(const ResultsWriter&) = delete;
    /// Removes the folder of chunks.
    ~ResultsWriter();

    /// Safe to call from several threads at once.
    void store(const Chunk& chunk) const;

    /// Joins the chunks, which must cover every case once. The schedule is RunResult::schedule.
    void finish(const robust::CommonSchedule& schedule = {}) const;

  private:
    void require_disk_space() const;
    void claim_folder();
    std::vector<CaseRange> stored_ranges() const;

    OutputFile output_;
    Job job_;
    const PreparedStudy& prepared_;
    std::string backend_;
    std::vector<Column> columns_;
    std::filesystem::path folder_;
    int folder_lock_ = -1;
};

} // namespace voltcone
