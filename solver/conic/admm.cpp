#include "solver/conic/admm.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace voltcone {
namespace {

using kernels::CapabilityField;
using kernels::LaneArray;
using kernels::RangeCostField;

constexpr double relaxation = 1.6;
constexpr double kept_curvature = 0.1; ///< These two are shares of gamma; see kernels/conic/start.hpp.
constexpr double least_pivot = 0.1;

template <class Values>
void put(LaneArray<double>& array, int lane, const Values& values, std::size_t first = 0) {
    for (const double value : values) {
        array(first++, lane) = value;
    }
}

/// With the range of P narrowed to where some Q is allowed.
std::array<double, CapabilityField::count> fields_of(const Capability& set) {
    const bool has_ratio = std::isfinite(set.max_ratio);
    const double least_reactive = std::max({0.0, set.min_reactive, -set.max_reactive});
    const double reach = std::sqrt(std::max(0.0, set.apparent * set.apparent - least_reactive * least_reactive));
    const double least_real = !has_ratio ? -reach : least_reactive > 0 ? least_reactive / set.max_ratio : 0;
    const double max_real = std::min(set.max_real, reach);
    return {std::min(std::max(set.min_real, least_real), max_real),
            max_real,
            std::max(set.min_reactive, -set.apparent),
            std::min(set.max_reactive, set.apparent),
            set.apparent,
            has_ratio ? set.max_ratio : -1};
}

} // namespace

SharedFactor factor_shared(const Layout& layout, const kernels::Backend& backend, Metric metric) {
    LaneArray<double> probes(metric.probes().size(), backend.width);
    LaneArray<double> scales(metric.scales().size(), backend.width);
    LaneArray<double> factor(layout.factor_size(), backend.width);
    LaneArray<double> workspace(layout.workspace_size(), backend.width);
    put(probes, 0, metric.probes());
    put(scales, 0, metric.scales());
    backend.conic->factor(layout.view(), {probes.data(), scales.data(), factor.data(), workspace.data()});
    SharedFactor shared{std::move(metric), kernels::Buffer<double>(factor.size())};
    for (std::size_t i = 0; i < factor.size(); ++i) {
        shared.factor[i] = factor(i, 0);
    }
    return shared;
}

Admm::Admm(const Layout& layout, const kernels::Backend& backend, double gamma, const SharedFactor* shared)
    : layout_(layout), backend_(backend), gamma_(gamma), shared_(shared), unit_(backend.width) {
    const kernels::ProgramLayout& view = layout.view();
    const auto array = [&](int size) { return LaneArray<double>(size, width()); };
    if (shared == nullptr) {
        probes_ = array(2 * layout.probe_size());
        scales_ = array(layout.scalars());
        factor_ = array(layout.factor_size());
        workspace_ = array(layout.workspace_size());
    }
    rhs_ = array(view.rows.count);
    rows_ = array(view.rows.count);
    bounds_ = array(2 * view.ranges + CapabilityField::count * view.outputs);
    iterate_ = array(layout.iterate_size());
    cost_ = array(layout.iterate_size());
    columns_ = array(view.columns.count);
    states_ = array(2 * layout.state_size());
    values_ = array(layout.scalars());
    multipliers_ = array(view.ranges);
    penalty_ = array(view.block_count);
    rank_ratio_ = array(view.block_count);
}

void Admm::load(int lane, const Metric& metric, Linearisation& point, const std::vector<Complex>& dispatch,
                const CostScaling& scaling) {
    if (shared_ == nullptr) {
        put(probes_, lane, metric.probes());
        put(scales_, lane, metric.scales());
    }
    unit_[lane] = scaling.unit;
    const double per_unit = 1 / scaling.unit;
    load_data(lane, point.data, per_unit);
    for (std::size_t row = 0; row < point.multipliers.size(); ++row) {
        rows_(layout_.row_place()[row], lane) = point.multipliers[row] * per_unit;
    }
    metric.transform(point.state);
    for (std::size_t i = 0; i < point.state.size(); ++i) {
        states_.set_complex(i, lane, point.state[i]);
    }
    std::size_t scalar = 0;
    for (; scalar < point.ranges.size(); ++scalar) {
        values_(scalar, lane) =
            std::min(std::max(point.ranges[scalar], point.data.low[scalar]), point.data.high[scalar]);
    }
    for (const Complex output : dispatch) {
        values_(scalar++, lane) = output.real();
        values_(scalar++, lane) = output.imag();
    }
    for (std::size_t b = 0; b < scaling.penalty.size(); ++b) {
        penalty_(b, lane) = gamma_ * scaling.penalty[b];
    }
}

void Admm::load_data(int lane, const ProgramData& data, double per_unit) {
    for (std::size_t row = 0; row < data.rhs.size(); ++row) {
        rhs_(layout_.row_place()[row], lane) = data.rhs[row];
    }
    for (std::size_t column = 0; column < data.cost.size(); ++column) {
        columns_(layout_.column_place()[column], lane) = data.cost[column] * per_unit;
    }
    const std::size_t ranges = data.low.size();
    for (std::size_t k = 0; k < ranges; ++k) {
        put(bounds_, lane, std::array{data.low[k], data.high[k]}, 2 * k);
    }
    for (std::size_t k = 0; k < data.capability.size(); ++k) {
        put(bounds_, lane, fields_of(data.capability[k]), 2 * ranges + CapabilityField::count * k);
    }
    if (!data.range_costs.empty() && range_costs_.size() == 0) {
        range_costs_ = LaneArray<double>(RangeCostField::count * ranges, width());
    }
    for (std::size_t k = 0; k < range_costs_.size() / RangeCostField::count; ++k) {
        const RangeCost cost = data.range_costs.empty() ? RangeCost{} : data.range_costs[k];
        put(range_costs_, lane,
            std::array{cost.band_low, cost.band_high, cost.slope * per_unit, cost.centre, cost.curvature * per_unit},
            RangeCostField::count * k);
    }
}

void Admm::start(int loaded) {
    // An idle lane repeats the first, so that it never asks for a slow path that the others do not need.
    for (LaneArray<double>* array :
         {&probes_, &scales_, &rhs_, &bounds_, &range_costs_, &columns_, &rows_, &states_, &values_, &penalty_}) {
        for (std::size_t i = 0; loaded < width() && i < array->size(); ++i) {
            std::fill(&(*array)(i, loaded), &(*array)(i, 0) + width(), (*array)(i, 0));
        }
    }
    if (shared_ == nullptr) {
        kernels().factor(layout_.view(), {probes_.data(), scales_.data(), factor_.data(), workspace_.data()});
    }
    kernels().start(layout_.view(), metric(), state(),
                    {states_.data(), values_.data(), penalty_.data(), kept_curvature * gamma_, least_pivot * gamma_});
}

void Admm::iterate() {
    kernels().iterate(layout_.view(), metric(), state(), relaxation);
}

void Admm::finish() {
    kernels().read(layout_.view(), metric(), state(), {values_.data(), multipliers_.data(), rank_ratio_.data()});
}

void Admm::reading(int lane, AdmmReading& result) const {
    const kernels::ProgramLayout& view = layout_.view();
    result.is_finite = std::isfinite(iterate_(0, lane));
    result.multipliers.resize(view.ranges);
    for (int k = 0; k < view.ranges; ++k) {
        result.multipliers[k] = multipliers_(k, lane) * unit_[lane];
    }
    result.dispatch.resize(view.outputs);
    for (int k = 0; k < view.outputs; ++k) {
        result.dispatch[k] = {values_(view.ranges + 2 * k, lane), values_(view.ranges + 2 * k + 1, lane)};
    }
    result.rank_ratio.resize(view.block_count);
    for (int b = 0; b < view.block_count; ++b) {
        result.rank_ratio[b] = rank_ratio_(b, lane);
    }
}

kernels::MetricData Admm::metric() const {
    if (shared_ == nullptr) {
        return {true, probes_.data(), scales_.data(), factor_.data()};
    }
    return {false, shared_->metric.probes().data(), shared_->metric.scales().data(), shared_->factor.data()};
}

kernels::AdmmState Admm::state() {
    return {.rhs = rhs_.data(),
            .bounds = bounds_.data(),
            .range_costs = range_costs_.size() == 0 ? nullptr : range_costs_.data(),
            .iterate = iterate_.data(),
            .cost = cost_.data(),
            .columns = columns_.data(),
            .rows = rows_.data()};
}

} // namespace voltcone
