#include "solver/conic/search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace voltcone {
namespace {

/// The iterations of each round with the shared metric.
constexpr std::array shared_rounds{16, 12, 12};
/// Those of a round with the case's own, which double twice for cases that restarts do not suit.
constexpr int own_round = 24;
constexpr int rounds_between_doublings = 6;

constexpr double exact_rank_ratio = 1e-6;
constexpr double near_limits = 10 * voltage_tolerance;
constexpr double max_weight = 1e4;
constexpr double max_boost = 256;
constexpr int max_fruitless_rounds = 12;

bool is_better(const Verdict& verdict, const ConicResult& best) {
    if (verdict.violation <= voltage_tolerance && best.violation <= voltage_tolerance) {
        return verdict.objective < best.objective;
    }
    return verdict.violation < best.violation;
}

} // namespace

Search::Search(const Problem& problem, const Stiffness& stiffness, const ConicOptions& options, const Case& data,
               const ConicStart& start)
    : problem_(problem), stiffness_(stiffness), options_(options), data_(data),
      proposal_{start.dispatch, start.multipliers, {}} {
    proposal_.multipliers.resize(problem.limits.size());
    has_start_ = !start.dispatch.empty();
    // Where losses cost nothing, the relaxation is never exact.
    if (options.convex_iteration && data.source_cost + data.loss_cost <= 0) {
        weight_ = 2;
    }
}

void Search::take_round(const RoundKind& kind, const Admm& admm, int lane) {
    admm.reading(lane, proposal_);
    proposal_.multipliers.resize(problem_.limits.size());
    for (std::size_t k = 0; k < passed_slopes_.size(); ++k) {
        proposal_.multipliers[k] += passed_slopes_[k];
    }
    ++rounds_;
    own_rounds_ += kind.own_metric ? 1 : 0;
    last_gap_ = result_.objective - result_.lower_bound;
    result_.iterations += kind.iterations;
    result_.rank_ratio = std::ranges::max(proposal_.rank_ratio);
    if (weight_ > 0) {
        ++result_.convex_rounds;
    } else {
        result_.relaxed_rank_ratio = result_.rank_ratio;
    }
}

bool Search::is_setback(const Verdict& verdict) const {
    return !proposal_.is_finite || (has_lowered_weight_ && verdict.violation > near_limits);
}

void Search::take_verdict(const Verdict& verdict) {
    fruitless_rounds_ = verdict.violation < 0.95 * result_.violation ? 0 : fruitless_rounds_ + 1;
    if (is_better(verdict, result_)) {
        result_.converged = true;
        result_.dispatch = point_.dispatch;
        result_.multipliers = point_.multipliers;
        result_.objective = verdict.objective;
        result_.violation = verdict.violation;
    }
    // A penalty shortens each step, so that more is left than the last one suggests. The objective itself sets the
    // scale only where losses cost next to nothing.
    const double left = 2 * (1 + weight_) * std::abs(verdict.objective - last_.objective);
    const double scale = std::max(verdict.loss_cost, 1e-3 * std::abs(verdict.objective));
    has_settled_ = verdict.violation <= voltage_tolerance && left <= problem_.tolerance * scale;
    adapt_weight(verdict);
    adapt_boost(verdict);
    last_ = verdict;
}

void Search::reject_proposal() {
    has_settled_ = false;
    has_lowered_weight_ = false;
    ++fruitless_rounds_;
    if (options_.convex_iteration) {
        least_weight_ = weight_ = std::clamp(2 * weight_, 1.0, max_weight);
    }
}

void Search::take_bound(double bound) {
    result_.lower_bound = std::max(result_.lower_bound, bound);
}

bool Search::has_rank_one() const {
    return result_.rank_ratio < exact_rank_ratio;
}

/// Raises the weight while the rank is above one. A weight slows the search, so it is lowered again where it may be.
void Search::adapt_weight(const Verdict& verdict) {
    has_lowered_weight_ = false;
    if (!options_.convex_iteration || own_rounds_ == 0) {
        return;
    }
    if (!has_rank_one()) {
        weight_ = std::clamp(2 * weight_, 1.0, max_weight);
        least_weight_ = last_.violation <= near_limits ? weight_ : least_weight_;
    } else if (verdict.violation <= near_limits) {
        least_weight_ *= 0.9;
        has_lowered_weight_ = weight_ > least_weight_;
        weight_ = std::min(weight_, std::max(weight_ / 2, least_weight_));
    }
}

/// Multipliers grow by the penalty parameters times the violation, so a violation that lingers calls for larger ones.
void Search::adapt_boost(const Verdict& verdict) {
    const bool lingers = std::abs(verdict.violation - last_.violation) < 0.3 * last_.violation;
    // Near the limits it often lingers once while the binding set changes, and a boost would throw the point far off.
    const bool has_lingered = std::exchange(has_lingered_, lingers) || verdict.violation > near_limits;
    if (verdict.violation <= voltage_tolerance) {
        boost_ = std::max(1.0, boost_ / 2);
    } else if (own_rounds_ > 1 && has_rank_one() && lingers && has_lingered) {
        boost_ = std::min(max_boost, 4 * boost_);
    }
}

double Search::sufficient_bound() const {
    return is_within_limits() ? result_.objective - problem_.tolerance * last_.loss_cost : ceiling();
}

double Search::ceiling() const {
    return is_within_limits() ? result_.objective : last_.objective + std::abs(last_.objective) + last_.loss_cost;
}

bool Search::seems_infeasible() const {
    return result_.converged && !is_within_limits() && fruitless_rounds_ > 0 && own_rounds_ > 1;
}

bool Search::is_finished() const {
    if (!result_.converged || result_.infeasible || result_.iterations >= options_.max_iterations) {
        return true;
    }
    if (!is_within_limits()) {
        return fruitless_rounds_ >= max_fruitless_rounds;
    }
    if (rounds_ == 0 && !has_start_) { // A plain power flow that is proved says nothing of the relaxation's rank.
        return false;
    }
    // The bound lags the cost, as its error is of first order in the dispatch's.
    const bool is_closing = result_.objective - result_.lower_bound < last_gap_ / 4;
    return (is_proved() || (has_settled_ && !is_closing)) && (has_rank_one() || !options_.convex_iteration);
}

RoundKind Search::next_round() const {
    const int left = std::max(1, options_.max_iterations - result_.iterations);
    const bool binds = std::ranges::any_of(point_.multipliers, [](double multiplier) { return multiplier != 0; });
    if (own_rounds_ == 0 && !binds && rounds_ < std::ssize(shared_rounds)) {
        return {false, std::min(left, shared_rounds[rounds_])};
    }
    return {true, std::min(left, own_round << std::min(own_rounds_ / rounds_between_doublings, 2))};
}

CostScaling Search::scaling(const Linearisation& centre) const {
    const double price = std::max(std::abs(data_.source_cost + data_.loss_cost), centre.largest_price);
    const double factor = (1 + weight_) * boost_;
    CostScaling scaling{(price > 0 ? price : 1) * factor, {}};
    for (const double lossless : stiffness_.lossless) {
        scaling.penalty.push_back((weight_ + lossless) / factor);
    }
    return scaling;
}

} // namespace voltcone
