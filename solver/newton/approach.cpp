#include "solver/newton/approach.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace voltcone {
namespace {

constexpr int max_rough_steps = 10;
constexpr std::size_t memory = 3;
constexpr double rough_digits = 2;
constexpr int most_resumed_controls = 1000;
constexpr double rough_change = 0.02; // A flow that still moves by more than this may be diverging.
constexpr double least_shrinking = 0.7;
constexpr double last_step_gain = 8;  // What one more step can be trusted to divide the gap by.
constexpr double nearly_there = 0.02; // As a share of the first step, or of the first violation.

bool price_same_limits(const OperatingPoint& first, const OperatingPoint& second) {
    return std::ranges::equal(first.multipliers, second.multipliers, [](const Multiplier& a, const Multiplier& b) {
        return a.limit == b.limit && a.value * b.value > 0;
    });
}

/// point += weight * (other - base)
void shift(OperatingPoint& point, double weight, const OperatingPoint& other, const OperatingPoint& base) {
    for (std::size_t k = 0; k < point.dispatch.size(); ++k) {
        point.dispatch[k] += weight * (other.dispatch[k] - base.dispatch[k]);
    }
    for (std::size_t r = 0; r < point.ratios.size(); ++r) {
        point.ratios[r] = std::clamp(point.ratios[r] + weight * (other.ratios[r] - base.ratios[r]),
                                     point.ranges[r].first, point.ranges[r].second);
    }
    for (std::size_t k = 0; k < point.multipliers.size(); ++k) {
        point.multipliers[k].value += weight * (other.multipliers[k].value - base.multipliers[k].value);
    }
}

/// The combination of up to three steps whose changes cancel best, with weights that add up to one.
OperatingPoint mix(const std::vector<NewtonStep>& steps) {
    const NewtonStep& last = steps.back();
    OperatingPoint point = last.point;
    if (steps.size() == 1) {
        return point;
    }
    const NewtonStep& before = steps[steps.size() - 2];
    const Eigen::VectorXd a = before.change - last.change;
    const Eigen::VectorXd b = steps.front().change - last.change;
    double of_oldest = 0;
    if (const Eigen::VectorXd across = b - a * (a.dot(b) / a.squaredNorm());
        across.squaredNorm() > 1e-10 * b.squaredNorm()) {
        of_oldest = -across.dot(last.change) / across.squaredNorm();
    }
    shift(point, -(a.dot(last.change) + of_oldest * a.dot(b)) / a.squaredNorm(), before.point, last.point);
    shift(point, of_oldest, steps.front().point, last.point);
    return price_same_limits(point, last.point) ? point : last.point;
}

/// One lane's way.
class Path {
  public:
    Path(CaseBatch& batch, int lane, std::optional<double> penalty)
        : batch_(batch), lane_(lane), penalty_(penalty), start_(point_of(batch, lane)),
          start_voltages_(batch.flow().leg_voltages(lane)) {}

    int steps() const { return steps_; }

    /// Reads the lane's flow and adjoint, and sets the next point unless it is time to stop.
    bool advance(const LocalModel& model, StepFinder& finder, bool is_own_finder) {
        const Case& data = batch_.data(lane_);
        if (!penalty_ || !data.droops.empty() || !batch_.converged(lane_)) {
            has_gained_ = false;
            return false;
        }
        const bool is_last = batch_.violation(lane_) <= last_step_gain * held_violation &&
                             first_order_gap(batch_, lane_) <= last_step_gain * gap_goal(batch_, lane_);
        first_violation_ = steps_ == 0 ? batch_.violation(lane_) : first_violation_;
        const bool has_met_limits = nearly_there * first_violation_ > std::max(batch_.violation(lane_), held_violation);
        has_gained_ = has_gained_ || is_last || has_met_limits;
        if (steps_ == max_rough_steps || !suits(model, data, batch_.multipliers(lane_))) {
            return false;
        }
        NewtonStep step = finder.find(
            batch_, lane_, model, {curvature_for(model, data), full_radius, *penalty_, is_own_finder && steps_ > 0});
        if (step.violation > held_violation || !(step.length > 0 && step.length < least_shrinking * last_length_)) {
            return false;
        }
        first_length_ = steps_++ == 0 ? step.length : first_length_;
        last_length_ = step.length;
        has_gained_ = is_last || step.length < nearly_there * first_length_;
        remember(std::move(step));
        next_ = mix(history_);
        if (!is_last) {
            apply(*std::exchange(next_, std::nullopt), batch_, lane_);
        }
        return !is_last;
    }

    void hand_over() {
        if (!has_gained_) {
            batch_.flow().restart(lane_, start_voltages_);
            apply(start_, batch_, lane_);
        } else if (next_) {
            apply(*next_, batch_, lane_);
        }
        batch_.go_on(lane_);
    }

  private:
    void remember(NewtonStep step) {
        std::ranges::sort(step.point.multipliers, {}, &Multiplier::limit);
        if (!history_.empty() && !price_same_limits(history_.back().point, step.point)) {
            history_.clear();
        }
        if (history_.size() == memory) {
            history_.erase(history_.begin());
        }
        history_.push_back(std::move(step));
    }

    CaseBatch& batch_;
    int lane_;
    std::optional<double> penalty_;
    OperatingPoint start_;
    std::vector<Complex> start_voltages_;
    std::vector<NewtonStep> history_;    ///< The latest steps, if they priced the same limits.
    std::optional<OperatingPoint> next_; ///< Where the last step leads, which needs no rough flow.
    double first_violation_ = 0;
    double first_length_ = 0;
    double last_length_ = infinity;
    int steps_ = 0;
    bool has_gained_ = false; ///< Whether the point is clearly a better start than the first.
};

} // namespace

std::vector<int> approach(CaseBatch& batch, std::span<const std::optional<double>> penalties, const LocalModel& model,
                          std::vector<StepFinder>& finders) {
    // A finder for each lane saves most of a step's work, but holds two square matrices. A device has too many lanes,
    // and the choice cannot go by their number, on which no result may depend.
    const bool one_each = !batch.flow().model().backend().in_waves && model.root.rows() <= most_resumed_controls;
    finders.resize(std::max(finders.size(), one_each ? penalties.size() : 1));
    std::vector<Path> paths;
    paths.reserve(penalties.size());
    for (int lane = 0; lane < std::ssize(penalties); ++lane) {
        paths.emplace_back(batch, lane, penalties[lane]);
    }
    std::vector<int> open(paths.size());
    std::iota(open.begin(), open.end(), 0);
    const FlowOptions rough{.max_iterations = batch.flow().model().iterations_for(rough_digits),
                            .enough = rough_change};
    while (!open.empty()) {
        batch.solve_flow(rough);
        batch.solve_adjoint(rough);
        std::erase_if(open,
                      [&](int lane) { return !paths[lane].advance(model, finders[one_each ? lane : 0], one_each); });
    }
    // Only now, or a lane's sweeps would depend on how long the others take.
    std::vector<int> steps;
    for (Path& path : paths) {
        path.hand_over();
        steps.push_back(path.steps());
    }
    return steps;
}

} // namespace voltcone
