#include "solver/newton/newton.hpp"

#include "solver/newton/approach.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace voltcone {
namespace {

constexpr int max_steps = 120;
constexpr int max_strikes = 2;   // Steps in a row that may fail to improve on the best point.
constexpr int free_rebuilds = 6; // After these, a new model is made only far from the last.
constexpr double far = 0.5;
constexpr int patience = 16; // Steps that may pass without a gain, as when loads sit on the kinks of their curves.
constexpr double least_radius = 1e-7;

/// A point, with what the power flow made of it.
struct Trial {
    OperatingPoint point;
    double objective = infinity;
    double violation = infinity;
    std::vector<Complex> leg_voltages{}; ///< To find the same power flow again, where the loads' curves allow several.
};

/// The sum of the sizes of the multipliers that limits, rather than bands, could account for.
double limit_price(const Problem& problem, const std::vector<Multiplier>& multipliers) {
    double sum = 0;
    for (const auto& [limit, value] : multipliers) {
        sum += std::max(0.0, 2 * std::abs(value) - problem.limits[limit].cost.band_weight);
    }
    return sum;
}

} // namespace

/// One lane's search. Steps are taken without a line search, under a watchdog: after a few that do not improve on the
/// best point it returns there, with a fresh model or else a smaller trust region.
class Newton::Descent {
  public:
    Descent(Newton& newton, int lane, double penalty) : newton_(newton), batch_(newton.batch_), lane_(lane) {
        const Case& data = batch_.data(lane);
        // So high that no saving is worth a violation of the tolerance's size.
        penalty_ = std::min(penalty, stakes_of(batch_.problem(), data) * 0.1 / voltage_tolerance);
        trades_ = penalty_ == penalty;
        if (newton.shared_ && covers(*newton.shared_, batch_.problem(), data)) {
            model_ = newton.shared_;
        }
    }

    int steps() const { return steps_; }
    /// None if the shared model does not serve.
    std::optional<double> penalty() const { return model_ ? std::optional(penalty_) : std::nullopt; }

    /// Reads the lane's flow and adjoint. Returns false if that is the answer; otherwise it has set the next point.
    bool advance() {
        if (ending_) {
            return false;
        }
        if (!batch_.converged(lane_)) {
            return !std::isfinite(anchor_.violation) ? try_other_start() : retreat();
        }
        if (has_arrived(batch_, lane_)) {
            return false;
        }
        const Trial trial{point_of(batch_, lane_), batch_.objective(lane_), batch_.violation(lane_),
                          batch_.flow().leg_voltages(lane_)};
        remember(trial);
        // A search that is far ahead of its best feasible point has not stalled: it has yet to meet the limits.
        const bool is_ahead = anchor_.objective < best_.objective - 5 * batch_.accuracy(lane_);
        if (is_ahead || best_.violation > 2 * held_violation || best_.objective < milestone_ - batch_.accuracy(lane_)) {
            milestone_ = best_.violation > 2 * held_violation ? infinity : best_.objective;
            milestone_step_ = steps_;
        }
        if (steps_ >= max_steps || calm_ >= 2 || steps_ > milestone_step_ + patience) {
            return end_at(best_, trial);
        }
        if (!accept(trial)) {
            return retreat();
        }
        if (!model_ || !suits(*model_, batch_.data(lane_), trial.point.multipliers) ||
            (age_ >= 3 && last_length_ > 0.5 * length_before_ && may_rebuild())) {
            rebuild();
        }
        step(trial, gap_goal(batch_, lane_));
        return true;
    }

  private:
    bool may_rebuild() const { return rebuilds_ < free_rebuilds || travelled_ > far; }

    void rebuild() {
        if (!newton_.probes_) {
            newton_.probes_.emplace(batch_.problem(), batch_.flow().model(), batch_.flow().factor());
        }
        model_ = std::make_shared<const LocalModel>(build_local_model(batch_, lane_, *newton_.probes_));
        age_ = 0;
        travelled_ = 0;
        ++rebuilds_;
        model_at_anchor_ = strikes_ == 0;
    }

    void remember(const Trial& trial) {
        const auto rank = [&](const Trial& t) {
            if (trades_) {
                return std::pair(0.0, t.objective + penalty_ * t.violation);
            }
            return t.violation <= 2 * held_violation ? std::pair(0.0, t.objective) : std::pair(t.violation, 0.0);
        };
        if (rank(trial) <= rank(best_)) {
            best_ = trial;
        }
    }

    /// Whether to go on from the trial.
    bool accept(const Trial& trial) {
        if (std::exchange(returning_, false)) {
            return true;
        }
        const double price =
            std::min(penalty_, 2 * limit_price(batch_.problem(), trial.point.multipliers)) + 1e-6 * penalty_;
        if (trial.objective + price * trial.violation < anchor_.objective + price * anchor_.violation) {
            anchor_ = trial;
            model_at_anchor_ = false;
            strikes_ = 0;
            if (last_length_ > 0.9 * radius_) {
                radius_ = std::min(2 * radius_, full_radius);
            }
            return true;
        }
        return ++strikes_ <= max_strikes;
    }

    bool retreat() {
        if (model_at_anchor_ || !may_rebuild()) {
            radius_ = std::min(radius_, first_length_) / 4;
        } else {
            model_.reset();
        }
        strikes_ = 0;
        returning_ = true;
        ending_ = radius_ < least_radius || ++steps_ >= max_steps;
        return_to(ending_ ? best_ : anchor_);
        return true;
    }

    void return_to(const Trial& trial) {
        batch_.flow().restart(lane_, trial.leg_voltages);
        apply(trial.point, batch_, lane_);
    }

    /// The start has no power flow. Tries the inverters at their extremes and the taps at their highest.
    bool try_other_start() {
        const std::array<Complex, 4> directions{{{1, 1}, {0, 1}, {0, -1}, {-1, 0}}};
        if (starts_ == directions.size()) {
            return false;
        }
        OperatingPoint point;
        for (const Capability& set : batch_.data(lane_).capability) {
            point.dispatch.push_back(farthest_output(set, directions[starts_]));
        }
        for (const RatioRange& range : batch_.ranges(lane_)) {
            point.ratios.push_back(range.second);
        }
        ++starts_;
        batch_.flow().restart(lane_);
        apply(point, batch_, lane_);
        return true;
    }

    void step(const Trial& trial, double goal) {
        const NewtonStep step = newton_.finders_.front().find(
            batch_, lane_, *model_, {curvature_for(*model_, batch_.data(lane_)), radius_, penalty_});
        const double gain = step.saving + penalty_ * (trial.violation - step.violation);
        const bool stuck_outside =
            step.violation > held_violation && gain < std::max(0.1 * held_violation * penalty_, goal);
        const bool settled = trial.violation <= held_violation && std::abs(step.saving) < 1e-4 * goal;
        calm_ = stuck_outside || settled ? calm_ + 1 : 0;
        length_before_ = std::exchange(last_length_, step.length);
        if (strikes_ == 0) {
            first_length_ = step.length;
        }
        ++steps_;
        ++age_;
        travelled_ += step.length;
        apply(step.point, batch_, lane_);
    }

    /// Stays, with its fresher multipliers, unless `best` is clearly better.
    bool end_at(const Trial& best, const Trial& trial) {
        const double slack = gap_goal(batch_, lane_);
        if (trades_ || (trial.violation <= best.violation + held_violation &&
                        (best.violation > 2 * held_violation || trial.objective <= best.objective + slack))) {
            return false;
        }
        ending_ = true;
        return_to(best);
        return true;
    }

    Newton& newton_;
    CaseBatch& batch_;
    int lane_;

    double penalty_ = 0;
    std::shared_ptr<const LocalModel> model_;
    Trial anchor_; ///< The best by cost plus priced violation, from which the watchdog counts.
    Trial best_;   ///< The best answer.
    double radius_ = full_radius;
    double first_length_ = full_radius; ///< Of the step from the anchor.
    double last_length_ = 0;
    double length_before_ = 0;
    double travelled_ = 0; ///< Since the model was made.
    double milestone_ = infinity;
    int milestone_step_ = 0;
    int rebuilds_ = 0;
    std::size_t starts_ = 0;
    int steps_ = 0;
    int age_ = 0;
    int strikes_ = 0;
    int calm_ = 0;
    bool model_at_anchor_ = false;
    bool returning_ = false;
    bool ending_ = false;
    bool trades_ = false; ///< Whether a saving may pay for a violation.
};

Newton::Newton(CaseBatch& batch, std::shared_ptr<const LocalModel> shared)
    : batch_(batch), shared_(std::move(shared)) {}

std::vector<int> Newton::run(int count, double penalty) {
    std::vector<Descent> descents;
    std::vector<int> open;
    descents.reserve(count);
    for (int lane = 0; lane < count; ++lane) {
        descents.emplace_back(*this, lane, penalty);
        open.push_back(lane);
    }
    std::vector<int> steps(count);
    if (shared_) {
        std::vector<std::optional<double>> penalties(count);
        std::ranges::transform(descents, penalties.begin(), &Descent::penalty);
        steps = approach(batch_, penalties, *shared_, finders_);
    }
    while (!open.empty()) {
        batch_.solve_flow({.tolerance = 1e-9});
        batch_.solve_adjoint({.tolerance = 1e-8});
        std::erase_if(open, [&](int lane) { return !descents[lane].advance(); });
    }
    for (int lane = 0; lane < count; ++lane) {
        steps[lane] += descents[lane].steps();
    }
    return steps;
}

} // namespace voltcone
