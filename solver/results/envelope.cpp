#include "solver/results/envelope.hpp"

#include "model/study/limits.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace voltcone {
namespace {

/// As fmin and fmax do, which are calls into the C library.
void widen_one(double& low, double& high, double other_low, double other_high) {
    low = other_low < low || std::isnan(low) ? other_low : low;
    high = other_high > high || std::isnan(high) ? other_high : high;
}

template <class Voltage, class Counts, class Visit>
void for_each_array(Voltage& voltage, Counts& counts, Visit visit) {
    visit("voltage_min_pu", voltage.low);
    visit("voltage_max_pu", voltage.high);
    visit("limit_cases_at_low", counts.at_low);
    visit("limit_cases_at_high", counts.at_high);
    visit("limit_cases_violated", counts.violated);
}

} // namespace

void Ranges::widen(std::size_t first, std::span<const double> lows, std::span<const double> highs) {
    for (std::size_t k = 0, item = first; k < lows.size(); ++k, ++item) {
        item = item < low.size() ? item : item % low.size();
        widen_one(low[item], high[item], lows[k], highs[k]);
    }
}

void LimitCounts::add(const LimitCounts& more) {
    for (const auto counts : {&LimitCounts::at_low, &LimitCounts::at_high, &LimitCounts::violated}) {
        std::ranges::transform(more.*counts, this->*counts, (this->*counts).begin(), std::plus());
    }
}

Envelope::Envelope(Job job, const PreparedStudy& prepared, std::int64_t cases)
    : nodes_(prepared.network().nodes.size()) {
    if (has_statistics(job, prepared)) {
        voltage_ = Ranges(std::min(cases, prepared.steps()) * nodes_);
        counts_ = LimitCounts(prepared.problem.limits.size());
    }
}

void Envelope::record(std::int64_t offset, const CaseRecord& record) {
    const CaseResult& result = record.result;
    if (voltage_.low.empty() || !result.converged) {
        return;
    }
    const std::optional<Places>& places = record.prepared.places;
    const std::size_t row = offset % record.prepared.steps() * nodes_;
    for (std::size_t node = 0; node < result.voltage.size(); ++node) {
        const double v = magnitude_of(result.voltage[node]);
        const std::size_t item = row + (places ? places->nodes[node] : node);
        widen_one(voltage_.low[item], voltage_.high[item], v, v);
    }
    const std::vector<VoltageLimit>& limits = record.prepared.problem.limits;
    for (std::size_t k = 0; record.extremes.reached > 0 && k < limits.size(); ++k) {
        const double v = limit_magnitude(limits[k], result.voltage, result.source_current);
        const std::size_t place = places ? places->limits[k] : k;
        counts_.at_low[place] += is_at_low_end(limits[k], v) ? 1 : 0;
        counts_.at_high[place] += is_at_high_end(limits[k], v) ? 1 : 0;
        counts_.violated[place] += std::max(limits[k].low - v, v - limits[k].high) > voltage_tolerance ? 1 : 0;
    }
}

void Envelope::save(hdf5::File& file) const {
    if (!voltage_.low.empty()) {
        for_each_array(voltage_, counts_, [&](const char* name, const std::vector<double>& values) {
            file.add_dataset(name, hdf5::Type::float64, {std::ssize(values)});
            file.write(name, 0, values);
        });
    }
}

void Envelope::load(const hdf5::File& file) {
    if (file.has("voltage_min_pu")) {
        for_each_array(voltage_, counts_,
                       [&](const char* name, std::vector<double>& values) { values = file.numbers(name); });
    }
}

void Envelope::join(hdf5::File& file, std::int64_t first_case) const {
    if (voltage_.low.empty()) {
        return;
    }
    const hdf5::Shape shape = file.shape("voltage_min_pu");
    const std::int64_t steps = shape[0];
    const std::int64_t nodes = shape[1];
    const std::int64_t rows = std::ssize(voltage_.low) / nodes;
    for (std::int64_t row = 0; row < rows;) {
        const std::int64_t step = (first_case + row) % steps;
        const std::int64_t count = std::min(rows - row, steps - step);
        Ranges stored(count * nodes);
        if (first_case + row >= steps) {
            file.read("voltage_min_pu", step * nodes, stored.low);
            file.read("voltage_max_pu", step * nodes, stored.high);
        }
        stored.widen(0, std::span(voltage_.low).subspan(row * nodes, count * nodes),
                     std::span(voltage_.high).subspan(row * nodes, count * nodes));
        file.write("voltage_min_pu", step * nodes, stored.low);
        file.write("voltage_max_pu", step * nodes, stored.high);
        row += count;
    }
}

Ranges read_envelope(const hdf5::File& file) {
    const std::int64_t size = file.shape("step").at(0) * file.shape("node").at(0);
    Ranges ranges(size);
    if (file.has("voltage_min_pu")) {
        file.read("voltage_min_pu", 0, ranges.low);
        file.read("voltage_max_pu", 0, ranges.high);
        return ranges;
    }
    if (!file.has("voltage_pu")) {
        return Ranges();
    }
    std::vector<double> voltage(size);
    for (std::int64_t scenario = file.shape("scenario").at(0); scenario-- > 0;) {
        file.read("voltage_pu", scenario * size, voltage);
        ranges.widen(0, voltage, voltage);
    }
    return ranges;
}

} // namespace voltcone
