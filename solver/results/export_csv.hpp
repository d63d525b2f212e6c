#pragma once

#include "solver/results/output_file.hpp"
#include "solver/results/stored_case.hpp"
#include "solver/results/tidy_tables.hpp"

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

namespace voltcone {

/// Which cases to export. What is not given is not narrowed.
struct CaseSelection {
    std::optional<std::int64_t> scenario; ///< Its number in the study.
    std::optional<std::int64_t> step;
};

/// Writes the tidy tables of a results file into a folder, in memory that does not grow with the number of cases.
class CsvExport {
  public:
    /// Makes the folder. Throws InputError, and leaves nothing, if the file has no such case or a table may not be
    /// written.
    CsvExport(const std::filesystem::path& results, const std::filesystem::path& folder, CaseSelection selection,
              bool overwrite);
    CsvExport(const CsvExport&) = delete;
    CsvExport& operator=(const CsvExport&) = delete;
    ~CsvExport() { abandon(); }

    /// No table gets its name before all are whole.
    void write() const;
    /// Removes what is not finished. Another thread may call it.
    void abandon() const;

    const std::vector<OutputFile>& outputs() const { return outputs_; }
    /// Files in the folder that an export of other results has left.
    std::vector<std::filesystem::path> strangers() const;

  private:
    void open_outputs(bool overwrite);

    StoredCase stored_;
    CaseSelection selection_;
    std::vector<TidyTable> tables_;
    std::filesystem::path folder_;
    bool has_made_folder_ = false;
    std::vector<OutputFile> outputs_; ///< One for each table, then the run's and that of the columns.
};

} // namespace voltcone
