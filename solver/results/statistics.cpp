// The sketch is a histogram of the cells [k w, (k + 1) w) that hold a value. The width w is the least power of two with
// which at most `capacity` cells do. At w / 2 there were more, so the range of the values exceeds (capacity - 1) w / 2,
// and a value's cell is known exactly from its rank.
//
// For k events in n trials, the upper end of the interval is the p at which P(X <= k) = (1 - confidence) / 2, where X
// is binomial. The lower end follows by symmetry.
#include "solver/results/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace voltcone {
namespace {

constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

double log_factorial(double n) {
    int sign = 0;
    return lgamma_r(n + 1, &sign);
}

/// P(X <= k) for p >= k / n, where the terms fall from the k-th down.
double binomial_tail(double k, double n, double p) {
    double term = std::exp(log_factorial(n) - log_factorial(k) - log_factorial(n - k) + k * std::log(p) +
                           (n - k) * std::log1p(-p));
    double sum = 0;
    while (term > 1e-17 * sum) {
        sum += term;
        term *= k * (1 - p) / ((n - k + 1) * p);
        --k;
    }
    return sum;
}

} // namespace

double QuantileSketch::cell_of(double value) const {
    return std::floor(value * cells_per_unit_);
}

void QuantileSketch::add(double value) {
    if (!std::isfinite(value)) {
        return;
    }
    ++count_;
    sum_ += value;
    const double cell = cell_of(value);
    const auto bin =
        std::partition_point(bins_.begin(), bins_.end(), [&](const Bin& other) { return cell_of(other.least) < cell; });
    if (bin != bins_.end() && cell_of(bin->least) == cell) {
        *bin = {std::min(bin->least, value), std::max(bin->greatest, value), bin->count + 1};
        return;
    }
    bins_.insert(bin, {value, value, 1});
    while (bins_.size() > capacity) {
        widen();
    }
}

void QuantileSketch::widen() {
    cells_per_unit_ /= 2;
    std::size_t last = 0;
    for (std::size_t next = 1; next < bins_.size(); ++next) {
        if (cell_of(bins_[next].least) == cell_of(bins_[last].least)) {
            bins_[last].greatest = bins_[next].greatest;
            bins_[last].count += bins_[next].count;
        } else {
            bins_[++last] = bins_[next];
        }
    }
    bins_.resize(last + 1);
}

double QuantileSketch::mean() const {
    return count_ > 0 ? sum_ / static_cast<double>(count_) : unknown;
}

double QuantileSketch::at_rank(std::int64_t rank) const {
    for (const auto& [least, greatest, count] : bins_) {
        if (rank < count) {
            return count == 1 ? least
                              : std::lerp(least, greatest, static_cast<double>(rank) / static_cast<double>(count - 1));
        }
        rank -= count;
    }
    return unknown;
}

double QuantileSketch::quantile(double probability) const {
    if (count_ == 0) {
        return unknown;
    }
    const double position = probability * static_cast<double>(count_ - 1);
    const auto rank = static_cast<std::int64_t>(position);
    return std::lerp(at_rank(rank), at_rank(std::min(rank + 1, count_ - 1)), position - static_cast<double>(rank));
}

double Chance::low() const {
    return 1 - Chance{trials - events, trials}.high();
}

double Chance::high() const {
    if (events == trials) {
        return 1;
    }
    double below = estimate();
    double above = 1;
    for (int halving = 0; halving < 52; ++halving) {
        const double p = (below + above) / 2;
        const double tail = binomial_tail(static_cast<double>(events), static_cast<double>(trials), p);
        (tail > (1 - confidence) / 2 ? below : above) = p;
    }
    return above;
}

} // namespace voltcone
