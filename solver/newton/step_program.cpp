#include "solver/newton/step_program.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace voltcone {
namespace {

/// An operating limit under this magnitude gets no row: the tangent of a small square says little.
constexpr double far_from_binding = 0.25;

/// The part of a form's value that is a sum of squares.
double squared_part(const LimitForm& form, int first_probe, const CaseBatch& batch, int lane) {
    double sum = 0;
    for (const FormTerm& term : form.terms) {
        if (term.first == term.second && term.weight.real() > 0) {
            sum += term.weight.real() * std::norm(batch.flow().probe(lane, first_probe + term.first));
        }
    }
    return sum;
}

/// The row of magnitude <= high + t, to first order about the present t. The root of `squares`, such as a current, is
/// much nearer to linear than they are, so it is that which is taken by its tangent.
StepProgram::Row upper_row(int limit, double high, double t, double square, double squares) {
    const double edge = high + t;
    const double allowed = edge * edge - (square - squares);
    if (squares < 1e-4 * allowed || allowed <= 0) {
        return {limit, 1, (edge * edge - square) / 2 - edge * t, edge};
    }
    const double give = edge * std::sqrt(squares / allowed);
    return {limit, 1, std::sqrt(squares * allowed) - squares - give * t, give};
}

} // namespace

void StepProgram::build(const CaseBatch& batch, int lane, const LocalModel& model, const Scales& scales) {
    model_ = &model;
    problem_ = &batch.problem();
    data_ = &batch.data(lane);
    violation_ = batch.violation(lane);
    scales_ = scales;
    point_ = point_of(batch, lane);
    rows_.clear();
    own_slopes_.clear();
    own_curvature_.resize(0, 0);
    own_row_.assign(model.jacobian.rows() + model.controls.size(), none);
    set_box(batch, lane, scales.radius);
    add_forms(batch, lane);
    read_limits(batch, lane);

    gradient_ = lagrangian_gradient(model.controls, batch, lane) / scales.unit;
    for (const auto& [limit, value] : point_.multipliers) {
        gradient_ -= 2 * value / scales.unit * slopes(limit).transpose();
    }
    add_output_costs();
}

void StepProgram::set_box(const CaseBatch& batch, int lane, double radius) {
    const auto count = std::ssize(model_->controls);
    here_.resize(count);
    low_.resize(count);
    high_.resize(count);
    for (int i = 0; i < count; ++i) {
        const auto& [kind, index, scale] = model_->controls[i];
        std::array<double, 3> range{}; // The least, the present and the greatest value.
        if (kind == Control::Kind::ratio) {
            range = {batch.ranges(lane)[index].first, batch.ratio(lane, index), batch.ranges(lane)[index].second};
        } else if (const Capability& set = capability(i); kind == Control::Kind::real) {
            range = {set.min_real, point_.dispatch[index].real(), set.max_real};
        } else {
            range = {farthest_output(set, {0, -1}).imag(), point_.dispatch[index].imag(),
                     farthest_output(set, {0, 1}).imag()};
        }
        here_[i] = range[1] / scale;
        low_[i] = std::clamp((range[0] - range[1]) / scale, -radius, radius);
        high_[i] = std::clamp((range[2] - range[1]) / scale, -radius, radius);
    }
}

double* StepProgram::own_slopes(int quantity) {
    own_row_[quantity] = static_cast<int>(own_slopes_.size());
    own_slopes_.resize(own_slopes_.size() + size());
    return own_slopes_.data() + own_row_[quantity];
}

Eigen::MatrixXd& StepProgram::own_curvature() {
    if (!has_own_curvature()) {
        own_curvature_.setZero(size(), size());
    }
    return own_curvature_;
}

// A form's own slopes change much from point to point, but those of its probes hardly do.
void StepProgram::add_forms(const CaseBatch& batch, int lane) {
    const std::vector<VoltageLimit>& limits = batch.problem().limits;
    for (const auto& [limit, first_probe] : model_->forms) {
        const double price = batch.limit_price(lane, limit);
        const double quadratic = batch.limit_cost(lane, limit).quadratic;
        const bool is_listed = std::ranges::binary_search(point_.multipliers, limit, {}, &Multiplier::limit);
        if (batch.magnitude(lane, limit) < far_from_binding && limits[limit].high == 1 && !is_listed) {
            continue;
        }
        const LimitForm& form = *limits[limit].form;
        form_slopes(*model_, form, first_probe, batch, lane, own_slopes(limit));
        if (limits[limit].high < open_end) {
            rows_.push_back(upper_row(limit, limits[limit].high, batch.violation(lane), batch.square(lane, limit),
                                      squared_part(form, first_probe, batch, lane)));
        }
        if (price > 0 || quadratic > 0) {
            add_form_curvature(*model_, form, first_probe, price, quadratic, slopes(limit).data(), own_curvature());
        }
    }
}

void StepProgram::add_kink(int quantity, double sign, double bound, double price) {
    const double flip = bound < 0 ? -1 : 1;
    rows_.push_back({quantity, sign * flip, bound * flip, 0, price / scales_.unit, bound < 0});
}

void StepProgram::read_limits(const CaseBatch& batch, int lane) {
    const std::vector<VoltageLimit>& limits = problem_->limits;
    const double t = violation_;
    room_.resize(limits.size());
    for (int k = 0; k < std::ssize(limits); ++k) {
        const double half_square = batch.square(lane, k) / 2;
        // The tangents of (high + t)^2 / 2 and (low - t)^2 / 2 at the present t.
        const double high = limits[k].high + t;
        const double low = limits[k].low - t;
        room_[k] = {high * (high / 2 - t) - half_square, low > 0 ? half_square - low * (low / 2 + t) : infinity};
    }
    for (const auto& [limit, first_probe] : model_->forms) {
        room_[limit] = {infinity, infinity};
    }
    for (const int k : batch.costed_limits()) {
        if (const VoltageCost& cost = limits[k].cost; cost.band_weight > 0) {
            add_kink(k, 1, (cost.band_high * cost.band_high - batch.square(lane, k)) / 2, cost.band_weight);
            add_kink(k, -1, (batch.square(lane, k) - cost.band_low * cost.band_low) / 2, cost.band_weight);
        }
    }
    for (const auto& [k, cost] : data_->limit_costs) {
        for (const ConvexCost::Kink& kink : cost.kinks) {
            add_kink(k, 1, (kink.at - batch.square(lane, k)) / 2, 2 * kink.rise);
        }
    }
}

void StepProgram::add_limit(int limit, int end) {
    const VoltageLimit& ends = problem_->limits[limit];
    rows_.push_back({limit, end == 0 ? 1.0 : -1.0, std::exchange(room_[limit][end], infinity),
                     end == 0 ? ends.high + violation_ : ends.low - violation_});
}

int StepProgram::renew(const Row& earlier) {
    const int end = earlier.sign > 0 ? 0 : 1;
    if (std::isfinite(earlier.price) || !std::isfinite(room_[earlier.quantity][end])) {
        return none;
    }
    add_limit(earlier.quantity, end);
    return static_cast<int>(rows_.size()) - 1;
}

void StepProgram::add_all_limits() {
    for (int k = 0; k < std::ssize(room_); ++k) {
        for (const int end : {0, 1}) {
            if (std::isfinite(room_[k][end])) {
                add_limit(k, end);
            }
        }
    }
}

// A row cannot be violated if its bound is more than the lengths of its slopes and of x allow.
void StepProgram::find_violated(const Eigen::Ref<const Eigen::VectorXd>& x, double t, double tolerance,
                                std::vector<std::pair<double, int>>& violated) {
    const double length = x.norm();
    for (int k = 0; k < std::ssize(room_); ++k) {
        if (std::min(room_[k][0], room_[k][1]) < model_->steepness[k] * length) {
            const double change = model_->jacobian.row(k).dot(x);
            for (const int end : {0, 1}) {
                if ((end == 0 ? change : -change) > room_[k][end]) {
                    add_limit(k, end);
                }
            }
        }
    }
    violated.clear();
    for (int id = 0; id < std::ssize(rows_); ++id) {
        const Row& row = rows_[id];
        const double bound = row.bound + row.give * t;
        if (own_row_[row.quantity] != none || bound < model_->steepness[row.quantity] * length) {
            if (const double amount = row.sign * slopes(row.quantity).dot(x) - bound; amount > tolerance) {
                violated.emplace_back(-amount, id);
            }
        }
    }
}

void StepProgram::add_output_costs() {
    for (int i = 0; i < size() && !data_->output_costs.empty(); ++i) {
        const auto& [kind, index, scale] = model_->controls[i];
        if (kind != Control::Kind::real) {
            continue;
        }
        const ConvexCost& cost = data_->output_costs[index];
        gradient_[i] += cost.smooth_slope(here_[i] * scale) * scale / scales_.unit;
        if (cost.quadratic > 0) {
            own_curvature()(i, i) += 2 * cost.quadratic * scale * scale;
        }
        const int quantity = static_cast<int>(model_->jacobian.rows()) + i;
        if (!cost.kinks.empty()) {
            own_slopes(quantity)[i] = 1;
        }
        for (const ConvexCost::Kink& kink : cost.kinks) {
            add_kink(quantity, 1, kink.at / scale - here_[i], kink.rise * scale);
        }
    }
}

Eigen::VectorXd StepProgram::gradient() const {
    Eigen::VectorXd sum = gradient_;
    for (const Row& row : rows_) {
        if (row.reversed) {
            sum -= row.sign * row.price * slopes(row.quantity).transpose();
        }
    }
    return sum;
}

Eigen::MatrixXd StepProgram::hessian() const {
    Eigen::MatrixXd sum = model_->hessian * (scales_.curvature / scales_.unit);
    if (has_own_curvature()) {
        sum += own_curvature_ / scales_.unit;
    }
    return sum;
}

void StepProgram::reverse(int row) {
    rows_[row].sign *= -1;
    rows_[row].bound *= -1;
    rows_[row].reversed = !rows_[row].reversed;
}

StepProgram::Slopes StepProgram::slopes(int quantity) const {
    const int own = own_row_[quantity];
    return {own != none ? own_slopes_.data() + own : model_->jacobian.data() + quantity * size(), size()};
}

void StepProgram::change(const Eigen::Ref<const Eigen::VectorXd>& x, Eigen::VectorXd& changes) const {
    changes.resize(std::ssize(own_row_));
    changes.head(model_->jacobian.rows()).noalias() = model_->jacobian * x;
    for (int quantity = 0; quantity < changes.size() && !own_slopes_.empty(); ++quantity) {
        if (own_row_[quantity] != none) {
            changes[quantity] = slopes(quantity).dot(x);
        }
    }
}

NewtonStep StepProgram::read(const Eigen::Ref<const Eigen::VectorXd>& x, double violation,
                             std::span<const Binding> binding) const {
    NewtonStep step{point_, 0, violation, -scales_.unit * gradient_.dot(x), x};
    for (Eigen::Index i = 0; i < size(); ++i) {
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

    step.point.multipliers.clear();
    const auto add_multiplier = [&](const Row& row, double value) {
        if (row.quantity < model_->jacobian.rows()) {
            step.point.multipliers.push_back({row.quantity, row.sign * value * scales_.unit / 2});
        }
    };
    for (const auto& [id, multiplier] : binding) {
        add_multiplier(rows_[id], multiplier);
    }
    for (const Row& row : rows_) {
        if (row.reversed) {
            add_multiplier(row, -row.price);
        }
        if (std::isfinite(row.price)) {
            // What the row costs now, less what it will.
            const double now = row.reversed ? row.bound : -row.bound;
            const double moved = row.sign * slopes(row.quantity).dot(x);
            const double then = row.reversed ? now - moved : now + moved;
            step.saving += scales_.unit * row.price * (std::max(now, 0.0) - std::max(then, 0.0));
        }
    }
    return step;
}

} // namespace voltcone
