#include "solver/newton/newton_step.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr int control_row = -1;
constexpr double control_tolerance = 1e-8;
constexpr double row_tolerance = 1e-10;
constexpr std::size_t rows_per_scan = 12;

} // namespace

void StepFinder::set_box(const CaseBatch& batch, int lane, double radius) {
    const auto size = std::ssize(model_->controls);
    here_.resize(size);
    low_.resize(size + 1);
    high_.resize(size + 1);
    for (Eigen::Index i = 0; i < size; ++i) {
        const auto& [kind, index, scale] = model_->controls[i];
        std::array<double, 3> range{}; // The least, the present and the greatest value.
        if (kind == Control::Kind::ratio) {
            range = {batch.ranges(lane)[index].first, batch.ratio(lane, index), batch.ranges(lane)[index].second};
        } else if (const Capability& set = data_->capability[index]; kind == Control::Kind::real) {
            range = {set.min_real, batch.dispatch(lane)[index].real(), set.max_real};
        } else {
            range = {farthest_output(set, {0, -1}).imag(), batch.dispatch(lane)[index].imag(),
                     farthest_output(set, {0, 1}).imag()};
        }
        here_[i] = range[1] / scale;
        low_[i] = std::clamp((range[0] - range[1]) / scale, -radius, radius);
        high_[i] = std::clamp((range[2] - range[1]) / scale, -radius, radius);
    }
    low_[size] = 0;
    high_[size] = infinity;
}

void StepFinder::set_rows(const CaseBatch& batch, int lane, double curvature) {
    const std::vector<VoltageLimit>& limits = batch.problem().limits;
    const double t = batch.violation(lane);
    rows_.clear();
    for (int k = 0; k < std::ssize(limits); ++k) {
        const double half_square = batch.magnitude(lane, k) * batch.magnitude(lane, k) / 2;
        for (const double sign : {1.0, -1.0}) {
            // The tangent of (limit + sign t)^2 / 2 at the present t.
            const double edge = (sign > 0 ? limits[k].high : limits[k].low) + sign * t;
            if (edge > 0 && std::isfinite(edge)) {
                rows_.push_back({k, sign, sign * (edge * edge / 2 - half_square) - edge * t, edge * t_scale_});
            }
            if (const VoltageCost& cost = limits[k].cost; cost.band_weight > 0) {
                const double end = sign > 0 ? cost.band_high : cost.band_low;
                const double bound = sign * (end * end / 2 - half_square);
                const double flip = bound < 0 ? -1 : 1;
                rows_.push_back({k, sign * flip, bound * flip, 0, cost.band_weight / curvature, bound < 0});
            }
        }
    }
}

double StepFinder::excess(const VoltageRow& row) const {
    const auto size = here_.size();
    return row.sign * model_->jacobian.row(row.limit).dot(program_.x().head(size)) - row.give * program_.x()[size] -
           row.bound;
}

void StepFinder::note_saturated(bool solved) {
    budget_ = solved ? budget_ - 1 : 0;
    for (const int id : program_.saturated()) {
        rows_[id].sign *= -1;
        rows_[id].bound *= -1;
        rows_[id].reversed = !rows_[id].reversed;
    }
}

/// The kVA circle and the power-factor wedge of an inverter whose real power is free too.
bool StepFinder::enforce_curved(int real) {
    const Capability& set = data_->capability[model_->controls[real].index];
    const Complex here(here_[real], here_[real + 1]);
    const Complex point = here + Complex(program_.x()[real], program_.x()[real + 1]);
    const auto hold = [&](Complex normal, double offset) {
        if ((std::conj(normal) * point).real() - offset <= control_tolerance) {
            return false;
        }
        const double bound = offset - (std::conj(normal) * here).real();
        note_saturated(program_.enforce({control_row, bound}, real, normal.real(), real + 1, normal.imag()));
        return true;
    };
    const Complex wedge(-set.max_ratio, point.imag() > 0 ? 1 : -1);
    return (std::isfinite(set.max_ratio) && hold(wedge / std::abs(wedge), 0)) ||
           (std::norm(point) > 1 &&
            hold(point / std::sqrt(std::norm(point)), set.apparent / model_->controls[real].scale));
}

bool StepFinder::enforce_controls() {
    const Eigen::VectorXd& x = program_.x();
    int worst = 0;
    const double excess = (x - high_).cwiseMax(low_ - x).maxCoeff(&worst);
    if (excess > control_tolerance) {
        const double sign = x[worst] > high_[worst] ? 1 : -1;
        note_saturated(program_.enforce({control_row, sign > 0 ? high_[worst] : -low_[worst]}, worst, sign, worst, 0));
        return true;
    }
    bool moved = false;
    for (int i = 0; i < here_.size() && budget_ > 0; ++i) {
        moved = (model_->controls[i].kind == Control::Kind::real && enforce_curved(i)) || moved;
    }
    return moved;
}

/// Enforces those that are violated, the worst first, and the controls' limits after each.
bool StepFinder::enforce_rows(const std::vector<int>& candidates) {
    violated_.clear();
    for (const int id : candidates) {
        if (const double amount = excess(rows_[id]); amount > row_tolerance) {
            violated_.emplace_back(-amount, id);
        }
    }
    std::sort(violated_.begin(), violated_.end());
    const auto size = here_.size();
    for (const auto& [amount, id] : violated_) {
        const VoltageRow& row = rows_[id];
        if (budget_ > 0 && excess(row) > row_tolerance) {
            normal_.head(size) = row.sign * model_->jacobian.row(row.limit).transpose();
            normal_[size] = -row.give;
            note_saturated(program_.enforce({id, row.bound, row.price}, normal_));
        }
    }
    return !violated_.empty();
}

NewtonStep StepFinder::find(const CaseBatch& batch, int lane, const LocalModel& model, const Terms& terms) {
    model_ = &model;
    data_ = &batch.data(lane);
    const auto size = std::ssize(model.controls);
    // t costs penalty (t + t^2 / 2), which has unit curvature in the program's variable.
    t_scale_ = std::sqrt(terms.curvature / terms.penalty);
    set_box(batch, lane, terms.radius);
    set_rows(batch, lane, terms.curvature);

    // The exact gradient of the Lagrangian, less the model's idea of the multipliers' part: at a fixed point the
    // model's errors cancel.
    gradient_.resize(size + 1);
    normal_.resize(size + 1);
    gradient_.head(size) = lagrangian_gradient(model.controls, batch, lane) / terms.curvature;
    gradient_[size] = 1 / t_scale_;
    for (const auto& [limit, value] : batch.multipliers(lane)) {
        gradient_.head(size) -= 2 * value / terms.curvature * model.jacobian.row(limit).transpose();
    }
    normal_ = gradient_;
    for (const VoltageRow& row : rows_) {
        if (row.reversed) {
            normal_.head(size) -= row.sign * row.price * model.jacobian.row(row.limit).transpose();
        }
    }
    program_.reset(model.root, normal_);

    budget_ = static_cast<int>(400 * (size + 10) + 4 * rows_.size());
    watched_.clear();
    while (budget_ > 0) {
        if (enforce_controls() || enforce_rows(watched_)) {
            continue;
        }
        change_.noalias() = model.jacobian * program_.x().head(size);
        violated_.clear();
        for (int id = 0; id < std::ssize(rows_); ++id) {
            const VoltageRow& row = rows_[id];
            const double amount = row.sign * change_[row.limit] - row.give * program_.x()[size] - row.bound;
            if (amount > 2 * row_tolerance) {
                violated_.emplace_back(-amount, id);
            }
        }
        if (violated_.empty()) {
            break;
        }
        const auto count = std::min(violated_.size(), std::max(rows_per_scan, watched_.size()));
        std::partial_sort(violated_.begin(), violated_.begin() + static_cast<std::ptrdiff_t>(count), violated_.end());
        for (std::size_t k = 0; k < count; ++k) {
            watched_.push_back(violated_[k].second);
        }
        --budget_;
    }
    return read(batch, lane, terms.curvature);
}

NewtonStep StepFinder::read(const CaseBatch& batch, int lane, double curvature) const {
    const auto size = here_.size();
    const Eigen::VectorXd x = program_.x().allFinite() ? Eigen::VectorXd(program_.x().cwiseMax(low_).cwiseMin(high_))
                                                       : Eigen::VectorXd::Zero(size + 1);
    NewtonStep step{point_of(batch, lane)};
    for (Eigen::Index i = 0; i < size; ++i) {
        const auto& [kind, index, scale] = model_->controls[i];
        if (kind == Control::Kind::ratio) {
            const auto [low, high] = step.point.ranges[index];
            step.point.ratios[index] = std::clamp(step.point.ratios[index] + scale * x[i], low, high);
        } else {
            step.point.dispatch[index] +=
                kind == Control::Kind::real ? Complex(scale * x[i], 0) : Complex(0, scale * x[i]);
        }
        step.length = std::max(step.length, std::abs(x[i]));
    }
    step.violation = x[size] * t_scale_;
    step.saving = -curvature * gradient_.head(size).dot(x.head(size));

    step.point.multipliers.clear();
    for (const DualActiveSet::Active& active : program_.active()) {
        if (active.id != control_row && active.multiplier > 0) {
            step.point.multipliers.push_back(
                {rows_[active.id].limit, rows_[active.id].sign * active.multiplier * curvature / 2});
        }
    }
    for (const VoltageRow& row : rows_) {
        if (row.reversed) {
            step.point.multipliers.push_back({row.limit, -row.sign * row.price * curvature / 2});
        }
        if (std::isfinite(row.price)) {
            // What the row costs now, less what it will.
            const double now = row.reversed ? row.bound : -row.bound;
            const double moved = row.sign * model_->jacobian.row(row.limit).dot(x.head(size));
            const double then = row.reversed ? now - moved : now + moved;
            step.saving += curvature * row.price * (std::max(now, 0.0) - std::max(then, 0.0));
        }
    }
    return step;
}

} // namespace voltcone
