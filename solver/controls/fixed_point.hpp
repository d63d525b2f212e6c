// Solves x = g(x), one evaluation at a time, where g may be steep and have corners.
#pragma once

#include <deque>
#include <vector>

namespace voltcone::controls {

class FixedPoint {
  public:
    using Vector = std::vector<double>;

    /// Given g(x) - x at the point last proposed, or at the start, returns the next point to try.
    Vector next(const Vector& x, const Vector& residual);
    /// The next point to try if g cannot be evaluated at x. Needs an earlier call of next().
    Vector retreat(const Vector& x);

    bool started() const { return !history_.empty(); }
    /// Whether it has gone on too long without progress.
    bool stalled() const;
    /// The point with the smallest residual so far.
    const Vector& best() const { return best_.x; }

  private:
    struct Point {
        Vector x;
        Vector residual;
        double size = 0; ///< The residual's norm.
    };

    Vector extrapolate() const;

    std::deque<Point> history_; ///< The accepted points, the latest first.
    Point best_;
    double steepest_ = 2;
    int retreats_ = 0;
    int since_progress_ = 0;
    double size_at_progress_ = 0;
};

} // namespace voltcone::controls
