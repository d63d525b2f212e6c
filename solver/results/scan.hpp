// Figures over all the cases of a results file, which is read a piece at a time so that memory stays small.
#pragma once

#include "solver/results/datasets.hpp"

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace voltcone {

/// One number for each scenario or for each case. `read` gives those from a place on; NaN stands for no value.
struct Sample {
    std::int64_t size = 0;
    std::int64_t piece = 1; ///< How many to read at once.
    std::function<std::vector<double>(std::int64_t first, std::int64_t count)> read;

    void for_each(const std::function<void(std::int64_t place, double value)>& visit) const;
};

enum class Fold { sum, least, greatest };

/// These keep a reference to the file. A dataset that it lacks gives an empty sample.
Sample stored_sample(const hdf5::File& file, const std::string& dataset);
/// Folds the steps of each scenario, and scales the result. It has no value if one of the steps has none.
Sample scenario_sample(const hdf5::File& file, const std::string& dataset, Fold fold, double factor = 1);

Sample difference(const Sample& from, const Sample& less);
Sample transformed(const Sample& sample, std::function<double(double)> change);

/// The first places of the least and the greatest finite value, and of the first other one; none where there is none.
struct Extremes {
    std::int64_t least_at = none;
    std::int64_t greatest_at = none;
    std::int64_t missing_at = none;
    double least = no_value;
    double greatest = no_value;
};

Extremes extremes_of(const Sample& sample);

/// Bin k counts the values from start + k width up to, but without, the start of the next.
struct Histogram {
    double start = 0;
    double width = 0; ///< 1, 2 or 5 times a power of ten.
    std::vector<std::int64_t> counts;
    std::int64_t missing = 0; ///< The values that are not finite.
};

/// Has up to about 50 bins: fewer for a small sample, and where they would be narrower than `least_width`.
Histogram histogram_of(const Sample& sample, double least_width);

/// Over all scenarios, for runs of steps.
struct StepBand {
    std::vector<double> low;
    std::vector<double> high;
};

/// Of a dataset by scenario and step. `starts` has the first step of each run, rising from 0.
StepBand step_band(const hdf5::File& file, const std::string& dataset, std::span<const std::int64_t> starts);

/// How near an operating limit comes to its rating in any case.
struct LimitUse {
    std::size_t limit = 0; ///< Along the dimension `operating_limit`.
    double worst = no_value;
    double rating = 0;
    bool is_floor = false;
};

/// The nearest first, by the ratio to the rating. The file must have operating limits.
std::vector<LimitUse> most_used_limits(const hdf5::File& file, std::size_t most);

/// `count` values of a dataset from an offset on, in row-major order.
std::vector<double> read_slice(const hdf5::File& file, const std::string& dataset, std::int64_t offset,
                               std::int64_t count);

/// Each step's part of its scenario's gap, so that they add up to it. `row` is the scenario's place in the file.
std::vector<double> gap_shares(const hdf5::File& file, std::int64_t row);

} // namespace voltcone
