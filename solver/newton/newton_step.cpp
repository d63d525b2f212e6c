#include "solver/newton/newton_step.hpp"

#include "solver/flow/savings.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace voltcone {
namespace {

/// Ids from zero are those of StepProgram::rows(). The ends of the variables count down from first_end.
constexpr int curved_row = -1;
constexpr int first_end = -2;
constexpr double control_tolerance = 1e-8;
constexpr std::array curve_tolerances{1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, control_tolerance};
constexpr double row_tolerance = 1e-10;
constexpr std::size_t rows_per_scan = 12;
constexpr double share_of_tolerance = 0.3; // The rest is left for the bound's own slack.

} // namespace

double first_order_gap(const CaseBatch& batch, int lane) {
    return first_order_saving(batch, lane) + batch.complementarity(lane);
}

double gap_goal(const CaseBatch& batch, int lane) {
    return share_of_tolerance * batch.accuracy(lane);
}

bool has_arrived(const CaseBatch& batch, int lane) {
    return batch.violation(lane) <= held_violation && first_order_gap(batch, lane) <= gap_goal(batch, lane);
}

double StepFinder::end_of(int id) const {
    const int end = first_end - id;
    return end < 0 ? infinity : end % 2 == 0 ? high_[end / 2] : -low_[end / 2];
}

std::vector<DualActiveSet::Row> StepFinder::renew_active() {
    std::vector<DualActiveSet::Row> renewed;
    renewed.reserve(program_.active().size());
    auto earlier = binding_.begin();
    for (const DualActiveSet::Active& active : program_.active()) {
        if (const int id = active.id < 0 ? none : step_.renew(*earlier++); id != none) {
            renewed.push_back({id, step_.rows()[id].bound});
            watched_.push_back(id);
        } else {
            renewed.push_back({active.id, end_of(active.id)});
        }
    }
    return renewed;
}

void StepFinder::start(bool resumes) {
    watched_.clear();
    const auto size = step_.size();
    const auto extend = [size](Eigen::VectorXd& whole, const Eigen::VectorXd& head, double last) {
        whole.resize(size + 1);
        whole.head(size) = head;
        whole[size] = last;
    };
    extend(low_, step_.low(), 0);
    extend(high_, step_.high(), infinity);
    extend(normal_, step_.gradient(), 1 / t_scale_);
    if (step_.has_own_curvature()) {
        program_.reset(root_of_inverse(step_.hessian()), normal_);
    } else if (resumes && has_model_root_) {
        program_.resume(normal_, renew_active());
    } else {
        program_.reset(step_.model().root, normal_);
    }
    has_model_root_ = !step_.has_own_curvature();
    budget_ = static_cast<int>(400 * (size + 10) + 4 * step_.rows().size() + 8 * step_.model().jacobian.rows());
}

double StepFinder::excess(const StepProgram::Row& row) const {
    const auto size = step_.size();
    return row.sign * step_.slopes(row.quantity).dot(program_.x().head(size)) -
           row.give * t_scale_ * program_.x()[size] - row.bound;
}

void StepFinder::note_saturated(bool solved) {
    budget_ = solved ? budget_ - 1 : 0;
    for (const int id : program_.saturated()) {
        step_.reverse(id);
    }
}

/// The kVA circle and the power-factor wedge of an inverter whose real power is free too.
bool StepFinder::enforce_curved(int real, double tolerance) {
    const Capability& set = step_.capability(real);
    if (set.apparent == 0) { // Held, though the model has it free.
        return false;
    }
    const double radius = set.apparent / step_.model().controls[real].scale;
    const Complex here(step_.here()[real], step_.here()[real + 1]);
    const Complex point = here + Complex(program_.x()[real], program_.x()[real + 1]);
    const auto hold = [&](Complex normal, double offset) {
        if ((std::conj(normal) * point).real() - offset <= tolerance) {
            return false;
        }
        const double bound = offset - (std::conj(normal) * here).real();
        note_saturated(program_.enforce({curved_row, bound}, real, normal.real(), real + 1, normal.imag()));
        return true;
    };
    const Complex wedge(-set.max_ratio, point.imag() > 0 ? 1 : -1);
    return (std::isfinite(set.max_ratio) && hold(wedge / std::abs(wedge), 0)) ||
           (std::norm(point) > radius * radius && hold(point / std::sqrt(std::norm(point)), radius));
}

bool StepFinder::enforce_controls(double curve_tolerance) {
    const Eigen::VectorXd& x = program_.x();
    int worst = 0;
    const double excess = (x - high_).cwiseMax(low_ - x).maxCoeff(&worst);
    if (excess > control_tolerance) {
        const bool is_high = x[worst] > high_[worst];
        const int id = first_end - 2 * worst - (is_high ? 0 : 1);
        note_saturated(program_.enforce({id, end_of(id)}, worst, is_high ? 1 : -1, worst, 0));
        return true;
    }
    bool moved = false;
    for (int i = 0; i < step_.size() && budget_ > 0; ++i) {
        moved = (step_.model().controls[i].kind == Control::Kind::real && enforce_curved(i, curve_tolerance)) || moved;
    }
    return moved;
}

/// Enforces those that are violated, the worst first.
bool StepFinder::enforce_rows(const std::vector<int>& candidates) {
    violated_.clear();
    for (const int id : candidates) {
        if (const double amount = excess(step_.rows()[id]); amount > row_tolerance) {
            violated_.emplace_back(-amount, id);
        }
    }
    std::sort(violated_.begin(), violated_.end());
    const auto size = step_.size();
    for (const auto& [amount, id] : violated_) {
        const StepProgram::Row& row = step_.rows()[id];
        if (budget_ > 0 && excess(row) > row_tolerance) {
            normal_.head(size) = row.sign * step_.slopes(row.quantity).transpose();
            normal_[size] = -row.give * t_scale_;
            note_saturated(program_.enforce({id, row.bound, row.price}, normal_));
        }
    }
    return !violated_.empty();
}

/// Looks at every row, and watches the most violated. False if there is none.
bool StepFinder::watch_more_rows() {
    const double t = t_scale_ * program_.x()[step_.size()];
    step_.find_violated(program_.x().head(step_.size()), t, 2 * row_tolerance, violated_);
    const auto count = std::min(violated_.size(), std::max(rows_per_scan, watched_.size()));
    std::partial_sort(violated_.begin(), violated_.begin() + static_cast<std::ptrdiff_t>(count), violated_.end());
    for (std::size_t k = 0; k < count; ++k) {
        watched_.push_back(violated_[k].second);
    }
    --budget_;
    return count > 0;
}

NewtonStep StepFinder::find(const CaseBatch& batch, int lane, const LocalModel& model, const Terms& terms) {
    step_.build(batch, lane, model, {terms.curvature, terms.curvature, terms.radius});
    // t costs penalty (t + t^2 / 2), which has unit curvature in the program's variable.
    t_scale_ = std::sqrt(terms.curvature / terms.penalty);
    start(terms.resumes);
    // A circle takes a dozen tangents, and each new row moves the point along it: so the fine ones come last.
    const bool has_curves = std::ranges::count(model.controls, Control::Kind::real, &Control::kind) > 0;
    for (const double tolerance : std::span(curve_tolerances).last(has_curves ? curve_tolerances.size() : 1)) {
        while (budget_ > 0 && (enforce_controls(tolerance) || enforce_rows(watched_) || watch_more_rows())) {
        }
    }
    binding_.clear();
    for (const DualActiveSet::Active& active : program_.active()) {
        if (active.id >= 0) {
            binding_.push_back(step_.rows()[active.id]);
        }
    }
    return read();
}

NewtonStep StepFinder::read() const {
    const auto size = step_.size();
    const Eigen::VectorXd x = program_.x().allFinite() ? Eigen::VectorXd(program_.x().cwiseMax(low_).cwiseMin(high_))
                                                       : Eigen::VectorXd::Zero(size + 1);
    std::vector<StepProgram::Binding> binding;
    for (const DualActiveSet::Active& active : program_.active()) {
        if (active.id >= 0 && active.multiplier > 0) {
            binding.emplace_back(active.id, active.multiplier);
        }
    }
    return step_.read(x.head(size), x[size] * t_scale_, binding);
}

} // namespace voltcone
