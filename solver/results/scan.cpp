#include "solver/results/scan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace voltcone {
namespace {

constexpr std::int64_t values_per_read = 1 << 16;

double folded(std::span<const double> values, Fold fold) {
    const double sum = std::accumulate(values.begin(), values.end(), 0.0);
    if (fold == Fold::sum || std::isnan(sum)) {
        return sum;
    }
    return fold == Fold::least ? std::ranges::min(values) : std::ranges::max(values);
}

double round_width(double least) {
    const double power = std::pow(10.0, std::floor(std::log10(least)));
    for (const double factor : {1.0, 2.0, 5.0}) {
        if (factor * power >= least * (1 - 1e-9)) {
            return factor * power;
        }
    }
    return 10 * power;
}

} // namespace

void Sample::for_each(const std::function<void(std::int64_t, double)>& visit) const {
    for (std::int64_t first = 0; first < size; first += piece) {
        std::int64_t place = first;
        for (const double value : read(first, std::min(piece, size - first))) {
            visit(place++, value);
        }
    }
}

std::vector<double> read_slice(const hdf5::File& file, const std::string& dataset, std::int64_t offset,
                               std::int64_t count) {
    std::vector<double> values(count);
    file.read(dataset, offset, values);
    return values;
}

Sample stored_sample(const hdf5::File& file, const std::string& dataset) {
    if (!file.has(dataset)) {
        return {};
    }
    const hdf5::Shape shape = file.shape(dataset);
    return {
        std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies()), values_per_read,
        [&file, dataset](std::int64_t first, std::int64_t count) { return read_slice(file, dataset, first, count); }};
}

Sample scenario_sample(const hdf5::File& file, const std::string& dataset, Fold fold, double factor) {
    if (!file.has(dataset)) {
        return {};
    }
    const std::int64_t steps = file.shape(dataset).at(1);
    const auto read = [&file, dataset, fold, factor, steps](std::int64_t first, std::int64_t count) {
        const std::vector<double> cases = read_slice(file, dataset, first * steps, count * steps);
        std::vector<double> values(count);
        for (std::int64_t row = 0; row < count; ++row) {
            values[row] = factor * folded(std::span(cases).subspan(row * steps, steps), fold);
        }
        return values;
    };
    return {file.shape(dataset).front(), std::max<std::int64_t>(1, values_per_read / steps), read};
}

Sample difference(const Sample& from, const Sample& less) {
    const auto read = [from, less](std::int64_t first, std::int64_t count) {
        std::vector<double> values = from.read(first, count);
        std::ranges::transform(values, less.read(first, count), values.begin(), std::minus());
        return values;
    };
    return {std::min(from.size, less.size), std::min(from.piece, less.piece), read};
}

Sample transformed(const Sample& sample, std::function<double(double)> change) {
    const auto read = [sample, change = std::move(change)](std::int64_t first, std::int64_t count) {
        std::vector<double> values = sample.read(first, count);
        std::ranges::transform(values, values.begin(), change);
        return values;
    };
    return {sample.size, sample.piece, read};
}

Extremes extremes_of(const Sample& sample) {
    Extremes found;
    sample.for_each([&](std::int64_t place, double value) {
        if (!std::isfinite(value)) {
            found.missing_at = found.missing_at == none ? place : found.missing_at;
            return;
        }
        if (!(value >= found.least)) {
            found.least = value;
            found.least_at = place;
        }
        if (!(value <= found.greatest)) {
            found.greatest = value;
            found.greatest_at = place;
        }
    });
    return found;
}

Histogram histogram_of(const Sample& sample, double least_width) {
    const Extremes range = extremes_of(sample);
    Histogram histogram;
    if (!std::isfinite(range.greatest - range.least)) {
        histogram.missing = sample.size;
        return histogram;
    }
    const double most_bins = std::clamp(3 * std::sqrt(static_cast<double>(sample.size)), 10.0, 50.0);
    histogram.width = round_width(std::max(least_width, (range.greatest - range.least) / most_bins));
    const double first_bin = std::floor(range.least / histogram.width);
    const auto bin_of = [&](double value) {
        return static_cast<std::size_t>(std::floor(value / histogram.width) - first_bin);
    };
    histogram.start = first_bin * histogram.width;
    histogram.counts.resize(bin_of(range.greatest) + 1);
    sample.for_each([&](std::int64_t, double value) {
        ++(std::isfinite(value) ? histogram.counts.at(bin_of(value)) : histogram.missing);
    });
    return histogram;
}

StepBand step_band(const hdf5::File& file, const std::string& dataset, std::span<const std::int64_t> starts) {
    const std::int64_t steps = file.shape("step").at(0);
    const std::vector<double> empty(starts.size(), no_value);
    StepBand band{empty, empty};
    stored_sample(file, dataset).for_each([&](std::int64_t place, double value) {
        const auto run = std::ranges::upper_bound(starts, place % steps) - starts.begin() - 1;
        band.low[run] = std::fmin(band.low[run], value);
        band.high[run] = std::fmax(band.high[run], value);
    });
    return band;
}

std::vector<LimitUse> most_used_limits(const hdf5::File& file, std::size_t most) {
    const std::vector<double> ratings = file.numbers("operating_limit_rating");
    const std::vector<double> is_floor = read_slice(file, "operating_limit_is_floor", 0, std::ssize(ratings));
    std::vector<LimitUse> uses;
    for (std::size_t limit = 0; limit < ratings.size(); ++limit) {
        uses.push_back({limit, no_value, ratings[limit], is_floor[limit] != 0});
    }
    stored_sample(file, "operating_value").for_each([&](std::int64_t place, double value) {
        LimitUse& use = uses[place % std::ssize(uses)];
        use.worst = use.is_floor ? std::fmin(use.worst, value) : std::fmax(use.worst, value);
    });
    std::erase_if(uses, [](const LimitUse& use) { return !std::isfinite(use.worst - use.rating); });
    std::ranges::stable_sort(uses, std::greater(), [](const LimitUse& use) {
        const double excess = use.is_floor ? use.rating - use.worst : use.worst - use.rating;
        return use.rating != 0 ? excess / std::abs(use.rating) : excess;
    });
    uses.resize(std::min(most, uses.size()));
    return uses;
}

std::vector<double> gap_shares(const hdf5::File& file, std::int64_t row) {
    const std::int64_t steps = file.shape("step").at(0);
    const auto of_steps = [&](const char* dataset) { return read_slice(file, dataset, row * steps, steps); };
    std::vector<double> shares = of_steps("step_objective");
    const double scale = std::max(std::abs(folded(shares, Fold::sum)), folded(of_steps("step_loss_cost"), Fold::sum));
    std::ranges::transform(shares, of_steps("step_lower_bound"), shares.begin(),
                           [&](double objective, double bound) { return (objective - bound) / scale; });
    return shares;
}

} // namespace voltcone
