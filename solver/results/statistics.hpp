// Estimates from a stream of scenarios, in constant memory.
#pragma once

#include <cstdint>
#include <vector>

namespace voltcone {

/// The mean and the quantiles of a stream. The quantiles depend on the values alone, not on their order. They are exact
/// for up to `capacity` distinct values, and beyond that within 2 / (capacity - 1) of the range of the values.
class QuantileSketch {
  public:
    static constexpr std::size_t capacity = 4096;

    /// Leaves out what is not finite.
    void add(double value);

    /// These two are NaN without any value.
    double mean() const;
    /// Linear between the sorted values, of which the first is at probability 0 and the last at 1.
    double quantile(double probability) const;

  private:
    struct Bin {
        double least;
        double greatest;
        std::int64_t count;
    };

    double cell_of(double value) const;
    void widen();
    double at_rank(std::int64_t rank) const;

    std::vector<Bin> bins_; ///< In rising order.
    double cells_per_unit_ = 0x1p60;
    std::int64_t count_ = 0;
    double sum_ = 0;
};

inline constexpr double confidence = 0.95;

/// How often something happened in independent trials.
struct Chance {
    std::int64_t events = 0;
    std::int64_t trials = 0;

    double estimate() const { return static_cast<double>(events) / static_cast<double>(trials); }
    /// The ends of Clopper and Pearson's two-sided interval, which covers the chance with at least `confidence`.
    double low() const;
    double high() const;
};

} // namespace voltcone
