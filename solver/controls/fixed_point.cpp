// Anderson acceleration with a backtracking safeguard. From the latest accepted point (x, r) and the differences
// (dx_k, dr_k) to earlier ones, the next is
//
//     x - sum c_k dx_k + (r - sum c_k dr_k) / L,    where c minimises |r - sum c_k dr_k|.
//
// L is the steepest slope of the residual seen so far. A point whose residual grew is pulled back towards x. If that
// does not help, a corner of g has made the history useless, and the plain step x + r / L follows. That one is taken
// even if the residual grows, unless it shows L to be too small: such steps alone converge, though slowly.
#include "solver/controls/fixed_point.hpp"

#include <cmath>
#include <numeric>

namespace voltcone::controls {
namespace {

using Vector = FixedPoint::Vector;

constexpr std::size_t memory = 20;
constexpr int max_retreats = 2;
constexpr int patience = 60;

double dot(const Vector& a, const Vector& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add(Vector& sum, double factor, const Vector& term) {
    for (std::size_t i = 0; i < sum.size(); ++i) {
        sum[i] += factor * term[i];
    }
}

double distance(Vector a, const Vector& b) {
    add(a, -1, b);
    return std::sqrt(dot(a, a));
}

} // namespace

Vector FixedPoint::next(const Vector& x, const Vector& residual) {
    Point point{x, residual, std::sqrt(dot(residual, residual))};
    if (!started() || point.size < best_.size) {
        best_ = point;
    }
    if (!started() || point.size < 0.8 * size_at_progress_) {
        size_at_progress_ = point.size;
        since_progress_ = 0;
    }
    if (started()) {
        const Point& last = history_.front();
        const double slope = distance(residual, last.residual) / distance(x, last.x);
        const bool steeper = slope > steepest_ && std::isfinite(slope);
        steepest_ = steeper ? slope : steepest_;
        if (!(point.size < last.size)) {
            if (history_.size() == 1 && !steeper) {
                history_.clear();
            } else if (history_.size() > 1 && retreats_ < max_retreats) {
                return retreat(x);
            } else {
                ++since_progress_;
                history_.resize(1);
                return extrapolate();
            }
        }
    }
    ++since_progress_;
    retreats_ = 0;
    history_.push_front(std::move(point));
    history_.resize(std::min(history_.size(), memory + 1));
    return extrapolate();
}

Vector FixedPoint::retreat(const Vector& x) {
    constexpr double share = 0.35;
    ++retreats_;
    ++since_progress_;
    Vector nearer = history_.front().x;
    add(nearer, -share, history_.front().x);
    add(nearer, share, x);
    return nearer;
}

bool FixedPoint::stalled() const {
    return since_progress_ > patience;
}

// Least squares by Gram-Schmidt, the latest difference first, so that an old one that adds nothing new is left out.
Vector FixedPoint::extrapolate() const {
    constexpr double independent = 1e-2;
    Point point = history_.front();
    std::vector<Point> basis;
    for (std::size_t k = 1; k < history_.size(); ++k) {
        Point difference = history_[k - 1];
        add(difference.x, -1, history_[k].x);
        add(difference.residual, -1, history_[k].residual);
        const auto remove = [](Point& from, const Point& direction) {
            const double overlap = dot(from.residual, direction.residual) / (direction.size * direction.size);
            add(from.x, -overlap, direction.x);
            add(from.residual, -overlap, direction.residual);
        };
        const double whole = std::sqrt(dot(difference.residual, difference.residual));
        for (const Point& direction : basis) {
            remove(difference, direction);
        }
        difference.size = std::sqrt(dot(difference.residual, difference.residual));
        if (difference.size > independent * whole) {
            remove(point, difference);
            basis.push_back(std::move(difference));
        }
    }
    add(point.x, 1 / steepest_, point.residual);
    return point.x;
}

} // namespace voltcone::controls
