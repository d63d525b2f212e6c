#pragma once

#include "solver/results/datasets.hpp"
#include "solver/results/envelope.hpp"

#include <filesystem>
#include <span>
#include <vector>

namespace voltcone {

/// Consecutive cases. Step t of scenario s is case s * steps + t.
struct CaseRange {
    std::int64_t first = 0;
    std::int64_t count = 0;

    std::int64_t end() const { return first + count; }
};

/// The values of some datasets over a range of cases: the unit in which results are summed up, stored and joined.
class Chunk {
  public:
    Chunk(std::vector<Column> columns, CaseRange range, Envelope envelope = {});

    /// Sets the values of the case with this number.
    void record(std::int64_t number, const CaseRecord& record);

    const CaseRange& range() const { return range_; }
    const Envelope& envelope() const { return envelope_; }
    /// A row per case; empty if the chunk has no such dataset.
    std::span<const double> values(std::string_view dataset) const;

    /// Frees all that the summary does not need.
    void keep_summary_only();

    /// Writes to, or reads from, datasets whose first row is the case `first_case`.
    void write(hdf5::File& file, std::int64_t first_case) const;
    void read(const hdf5::File& file, std::int64_t first_case);

    /// Writes a file that holds just this chunk.
    void save(const std::filesystem::path& path) const;
    /// Reads such a file.
    void load(const std::filesystem::path& path);

  private:
    std::vector<Column> columns_;
    CaseRange range_;
    std::vector<std::vector<double>> values_;
    Envelope envelope_;
};

} // namespace voltcone
