#include "solver/results/envelope.hpp"

#include "model/study/limits.hpp"
#include "solver/results/bytes.hpp"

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

Ranges read_step(const hdf5::File& file, std::int64_t step, std::int64_t nodes) {
    Ranges ranges(nodes);
    file.read("voltage_min_pu", step * nodes, ranges.low);
    file.read("voltage_max_pu", step * nodes, ranges.high);
    return ranges;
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

Envelope::Envelope(const hdf5::File& results) : nodes_(results.shape("node").at(0)) {
    if (!results.has("voltage_min_pu")) {
        return;
    }
    voltage_ = Ranges(nodes_);
    for (std::int64_t step = results.shape("step").at(0); step-- > 0;) {
        const Ranges row = read_step(results, step, std::ssize(voltage_.low));
        voltage_.widen(0, row.low, row.high);
    }
    counts_ = LimitCounts(results.shape("limit").at(0));
    results.read("limit_cases_at_low", 0, counts_.at_low);
    results.read("limit_cases_at_high", 0, counts_.at_high);
    results.read("limit_cases_violated", 0, counts_.violated);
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

void Envelope::save(ByteWriter& bytes) const {
    for (const auto* values : {&voltage_.low, &voltage_.high, &counts_.at_low, &counts_.at_high, &counts_.violated}) {
        bytes.put(*values);
    }
}

void Envelope::load(ByteReader& bytes) {
    for (auto* values : {&voltage_.low, &voltage_.high, &counts_.at_low, &counts_.at_high, &counts_.violated}) {
        bytes.get(*values);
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

void widen_envelope(hdf5::File& file, const hdf5::File& other) {
    const std::int64_t nodes = file.shape("node").at(0);
    for (std::int64_t step = file.has("voltage_min_pu") ? file.shape("step").at(0) : 0; step-- > 0;) {
        Ranges row = read_step(file, step, nodes);
        const Ranges more = read_step(other, step, nodes);
        row.widen(0, more.low, more.high);
        file.write("voltage_min_pu", step * nodes, row.low);
        file.write("voltage_max_pu", step * nodes, row.high);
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
