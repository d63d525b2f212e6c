#include "solver/newton/dual_active_set.hpp"

#include <Eigen/Jacobi>
#include <cmath>

namespace voltcone {
namespace {

constexpr double never = std::numeric_limits<double>::infinity();

} // namespace

void DualActiveSet::reset(const Eigen::MatrixXd& root, const Eigen::VectorXd& gradient) {
    basis_ = root;
    triangle_.resize(root.rows(), root.rows());
    shift_.resize(root.rows());
    image_.noalias() = basis_.transpose() * gradient;
    x_.noalias() = -basis_ * image_;
    active_.clear();
}

void DualActiveSet::solve_triangle(Eigen::VectorXd& values) const {
    auto k = std::ssize(active_) - 1;
    // Two columns at a time, which halves the passes over the values.
    for (; k >= 1; k -= 2) {
        const double last = values[k] /= triangle_(k, k);
        const double next = values[k - 1] = (values[k - 1] - last * triangle_(k - 1, k)) / triangle_(k - 1, k - 1);
        values.head(k - 1) -= last * triangle_.col(k).head(k - 1) + next * triangle_.col(k - 1).head(k - 1);
    }
    if (k == 0) {
        values[0] /= triangle_(0, 0);
    }
}

// With x = basis y, the active rows fix the head of y, and the gradient fixes its tail.
void DualActiveSet::resume(const Eigen::VectorXd& gradient, std::vector<Row> renewed) {
    const auto drop = [&](int k) {
        remove(k);
        renewed.erase(renewed.begin() + k);
    };
    image_.noalias() = basis_.transpose() * gradient;
    for (int k = static_cast<int>(active_.size()) - 1; k >= 0; --k) {
        active_[k].id = renewed[k].id;
        if (!std::isfinite(renewed[k].bound)) {
            drop(k);
        }
    }
    for (bool has_dropped = true; has_dropped;) {
        const int count = static_cast<int>(active_.size());
        x_ = -image_;
        for (int k = 0; k < count; ++k) {
            x_[k] = (renewed[k].bound - triangle_.col(k).head(k).dot(x_.head(k))) / triangle_(k, k);
        }
        shift_.head(count) = -(x_.head(count) + image_.head(count));
        solve_triangle(shift_);
        has_dropped = false;
        for (int k = count - 1; k >= 0; --k) {
            active_[k].multiplier = shift_[k];
            if (shift_[k] < 0) {
                drop(k);
                has_dropped = true;
            }
        }
    }
    step_.noalias() = basis_ * x_;
    x_.swap(step_);
}

bool DualActiveSet::enforce(const Row& row, const Eigen::VectorXd& normal) {
    image_.noalias() = basis_.transpose() * normal;
    return pursue(row, normal.dot(x_) - row.bound);
}

bool DualActiveSet::enforce(const Row& row, int i, double a, int j, double b) {
    image_ = (a * basis_.row(i) + b * basis_.row(j)).transpose();
    return pursue(row, a * x_[i] + b * x_[j] - row.bound);
}

bool DualActiveSet::pursue(const Row& row, double excess) {
    saturated_.clear();
    double multiplier = 0;
    for (;;) {
        const int count = static_cast<int>(active_.size());
        const int free = static_cast<int>(x_.size()) - count;
        // Per unit of the new multiplier, x falls by step_, the row by `rate` and the other multipliers by shift_.
        double rate = image_.tail(free).squaredNorm();
        if (rate <= 1e-24 * image_.squaredNorm()) {
            rate = 0;
        }
        shift_.head(count) = image_.head(count);
        solve_triangle(shift_);

        const double to_bind = rate > 0 ? std::max(excess, 0.0) / rate : never;
        double length = std::min(to_bind, row.price - multiplier);
        int blocking = -1;
        for (int k = 0; k < count; ++k) {
            const double end = shift_[k] > 0 ? 0 : active_[k].price;
            const double reach = shift_[k] != 0 ? std::max((active_[k].multiplier - end) / shift_[k], 0.0) : never;
            if (reach < length) {
                length = reach;
                blocking = k;
            }
        }
        if (!(length < never)) {
            return false;
        }

        if (rate > 0) {
            step_.noalias() = basis_.rightCols(free) * image_.tail(free);
            x_ -= length * step_;
            excess -= length * rate;
        }
        multiplier += length;
        for (int k = 0; k < count; ++k) {
            active_[k].multiplier -= length * shift_[k];
        }
        if (blocking < 0) {
            length == to_bind ? append(row, multiplier) : saturated_.push_back(row.id);
            return true;
        }
        if (shift_[blocking] < 0) {
            saturated_.push_back(active_[blocking].id);
        }
        remove(blocking);
    }
}

// One reflection of the free columns leaves the new normal in the first of them alone.
void DualActiveSet::append(const Row& row, double multiplier) {
    const int count = static_cast<int>(active_.size());
    const int free = static_cast<int>(x_.size()) - count;
    const double diagonal = -std::copysign(image_.tail(free).norm(), image_[count]);
    triangle_.col(count).head(count) = image_.head(count);
    triangle_(count, count) = diagonal;
    image_[count] -= diagonal;
    step_ = (step_ - diagonal * basis_.col(count)) / (diagonal * image_[count]);
    for (int k = count; k < x_.size(); ++k) {
        basis_.col(k) += image_[k] * step_;
    }
    active_.push_back({row.id, row.price, multiplier});
}

// Closing the gap leaves entries below the diagonal, which rotations clear.
void DualActiveSet::remove(int index) {
    active_.erase(active_.begin() + index);
    const int count = static_cast<int>(active_.size());
    for (int k = index; k < count; ++k) {
        triangle_.col(k).head(k + 2) = triangle_.col(k + 1).head(k + 2);
    }
    for (int k = index; k < count; ++k) {
        const double size = std::sqrt(triangle_.col(k).segment(k, 2).squaredNorm());
        const double c = triangle_(k, k) / size;
        const double s = triangle_(k + 1, k) / size;
        const auto rotate = [c, s](double& first, double& second) {
            const double rotated = c * first + s * second;
            second = c * second - s * first;
            first = rotated;
        };
        for (int column = k; column < count; ++column) {
            rotate(triangle_(k, column), triangle_(k + 1, column));
        }
        rotate(image_[k], image_[k + 1]);
        basis_.applyOnTheRight(k, k + 1, Eigen::JacobiRotation<double>(c, -s));
    }
}

} // namespace voltcone
