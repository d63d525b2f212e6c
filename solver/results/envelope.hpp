// What is kept of the nodes and limits of many cases: only minima, maxima and counts, which merge exactly in any order.
#pragma once

#include "solver/results/datasets.hpp"

#include <span>
#include <vector>

namespace voltcone {

class ByteReader;
class ByteWriter;

/// The least and the greatest value of each of some items; NaN for one that has had none.
struct Ranges {
    std::vector<double> low;
    std::vector<double> high;

    explicit Ranges(std::size_t size = 0) : low(size, no_value), high(size, no_value) {}

    /// Item k of the arguments widens item (first + k) modulo the size.
    void widen(std::size_t first, std::span<const double> lows, std::span<const double> highs);
};

/// Per limit, numbers of cases.
struct LimitCounts {
    std::vector<double> at_low; ///< At that end or past it.
    std::vector<double> at_high;
    std::vector<double> violated;

    explicit LimitCounts(std::size_t size = 0) : at_low(size), at_high(size), violated(size) {}

    void add(const LimitCounts& more);
};

/// Of consecutive cases. Those whose power flow diverged are left out.
class Envelope {
  public:
    /// Keeps nothing.
    Envelope() = default;
    /// Keeps nothing unless the run has statistics.
    Envelope(Job job, const PreparedStudy& prepared, std::int64_t cases);
    /// Of a whole results file, with its steps folded into one.
    explicit Envelope(const hdf5::File& results);

    /// Takes the case that is `offset` after the first.
    void record(std::int64_t offset, const CaseRecord& record);

    /// By step and node. The steps start at that of the first case, and wrap round.
    const Ranges& voltage() const { return voltage_; }
    const LimitCounts& counts() const { return counts_; }

    void save(ByteWriter& bytes) const;
    void load(ByteReader& bytes);

    /// Widens the envelope by step in a results file, which must have taken all cases before `first_case`. Working in
    /// the file keeps a long horizon out of memory.
    void join(hdf5::File& file, std::int64_t first_case) const;

  private:
    std::size_t nodes_ = 0;
    Ranges voltage_;
    LimitCounts counts_;
};

/// Widens the envelope by step in a results file by that in another of the same study, if they have one.
void widen_envelope(hdf5::File& file, const hdf5::File& other);

/// The voltages of a results file by step and node, over all its scenarios. Empty if it has left them out.
Ranges read_envelope(const hdf5::File& file);

} // namespace voltcone
