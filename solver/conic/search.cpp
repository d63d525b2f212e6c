#include "solver/conic/search.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr double exact_rank_ratio = 1e-6;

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
}

void Search::take_round(const RoundKind& kind, const Admm& admm, int lane) {
    admm.reading(lane, proposal_);
    ++rounds_;
    own_rounds_ += kind.own_metric ? 1 : 0;
    result_.iterations += kind.iterations;
    result_.rank_ratio = std::ranges::max(proposal_.rank_ratio);
    if (weight_ > 0) {
        ++result_.convex_rounds;
    } else {
        result_.relaxed_rank_ratio = result_.rank_ratio;
    }
}

void Search::take_verdict(const Verdict& verdict) {
    if (is_better(verdict, result_)) {
        result_.converged = true;
        result_.dispatch = point_.dispatch;
        result_.multipliers = point_.multipliers;
        result_.objective = verdict.objective;
        result_.violation = verdict.violation;
    }
    const double change = std::abs(verdict.objective - last_.objective);
    const bool has_settled =
        verdict.violation <= voltage_tolerance && change <= 0.5 * problem_.tolerance * verdict.loss_cost;
    settled_rounds_ = has_settled ? settled_rounds_ + 1 : 0;
    last_ = verdict;
    adapt_weight();
}

void Search::take_divergence() {
    settled_rounds_ = 0;
    weight_ = options_.convex_iteration ? std::max(1.0, 4 * weight_) : 0;
}

void Search::take_bound(double bound) {
    result_.lower_bound = std::max(result_.lower_bound, bound);
}

void Search::adapt_weight() {
    if (options_.convex_iteration && own_rounds_ >= 2 && result_.rank_ratio > exact_rank_ratio) {
        weight_ = std::clamp(2 * weight_, 1.0, 1e4);
    }
}

double Search::sufficient_bound() const {
    return is_within_limits() ? result_.objective - problem_.tolerance * last_.loss_cost : ceiling();
}

double Search::ceiling() const {
    return is_within_limits() ? result_.objective : last_.objective + std::abs(last_.objective) + last_.loss_cost;
}

bool Search::seems_infeasible() const {
    return result_.converged && !is_within_limits() && own_rounds_ >= 2;
}

bool Search::is_finished() const {
    return !result_.converged || result_.infeasible || is_proved() || settled_rounds_ >= 1 ||
           result_.iterations >= options_.max_iterations;
}

RoundKind Search::next_round() const {
    const bool binds = std::ranges::any_of(point_.multipliers, [](double multiplier) { return multiplier != 0; });
    if (own_rounds_ == 0 && !binds && rounds_ < 3) {
        return {false, static_cast<int>(rounds_ == 0 ? 20 : 20)};
    }
    return {true, static_cast<int>(24) << std::min(own_rounds_ / static_cast<int>(6), 2)};
}

double Search::cost_unit() const {
    double unit = std::abs(data_.source_cost + data_.loss_cost);
    if (unit == 0) {
        unit = 1;
    }
    return unit;
}

CostScaling Search::scaling() const {
    CostScaling scaling{cost_unit() * (1 + weight_), {}};
    for (const double lossless : stiffness_.lossless) {
        scaling.penalty.push_back((weight_ + 1 * lossless) / (1 + weight_));
    }
    return scaling;
}

std::vector<bool> Search::binding_limits(const Linearisation& centre) const {
    std::vector<bool> binding(centre.ranges.size());
    for (std::size_t k = 0; k < binding.size(); ++k) {
        binding[k] = point_.multipliers[k] != 0 || centre.ranges[k] < centre.data.low[k] + 0 ||
                     centre.ranges[k] > centre.data.high[k] - 0;
    }
    return binding;
}

} // namespace voltcone
