#pragma once

#include "solver/results/datasets.hpp"
#include "solver/results/envelope.hpp"

#include <map>
#include <span>
#include <string>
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

    /// Says what went wrong in a case.
    void note(std::int64_t number, std::string text) { notes_.emplace(number, std::move(text)); }

    const std::multimap<std::int64_t, std::string>& notes() const { return notes_; }
    const CaseRange& range() const { return range_; }
    const Envelope& envelope() const { return envelope_; }
    /// A row per case; empty if the chunk has no such dataset.
    std::span<const double> values(std::string_view dataset) const;

    /// Frees all that the summary does not need.
    void keep_summary_only();
    /// Roughly.
    std::size_t bytes_held() const;

    /// Writes to, or reads from, datasets whose first row is the case `first_case`.
    void write(hdf5::File& file, std::int64_t first_case) const;
    void read(const hdf5::File& file, std::int64_t first_case);

    /// Each value as its dataset stores it.
    std::string to_bytes() const;
    static Chunk from_bytes(std::vector<Column> columns, std::string_view bytes);

  private:
    std::vector<Column> columns_;
    CaseRange range_;
    std::vector<std::vector<double>> values_;
    Envelope envelope_;
    std::multimap<std::int64_t, std::string> notes_; ///< By case.
};

} // namespace voltcone
