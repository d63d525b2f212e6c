// The course of one case, from round to round: what it has found, what it does next, and when it stops.
#pragma once

#include "model/formulation/leg_tangents.hpp"
#include "solver/conic/admm.hpp"
#include "solver/conic/conic_solver.hpp"

#include <compare>

namespace voltcone {

/// Cases with the same kind of round can run side by side.
struct RoundKind {
    bool own_metric = false;
    int iterations = 0;
    auto operator<=>(const RoundKind&) const = default;
};

/// What the AC power flow says of a dispatch.
struct Verdict {
    double objective = 0;
    double violation = 0;
    double loss_cost = 0;
};

class Search {
  public:
    /// All arguments but the start must outlive it.
    Search(const Problem& problem, const Stiffness& stiffness, const ConicOptions& options, const Case& data,
           const ConicStart& start);

    const Case& data() const { return data_; }
    /// The dispatch and multipliers to check next.
    const AdmmReading& proposal() const { return proposal_; }
    /// The last proposal that had a power flow, where the next round starts. The checker fills it in.
    PricedFlow& point() { return point_; }
    const ConicResult& result() const { return result_; }

    /// Those of the coming round's Linearisation, which its multipliers will lack.
    void set_passed_slopes(const std::vector<double>& slopes) { passed_slopes_ = slopes; }
    void take_round(const RoundKind& kind, const Admm& admm, int lane);
    bool is_setback(const Verdict& verdict) const;
    void take_verdict(const Verdict& verdict);
    /// Stays at the last point, and goes on with more weight. For a proposal that diverged or is a setback.
    void reject_proposal();
    void take_bound(double bound);
    void take_proof_of_infeasibility() { result_.infeasible = true; }

    /// The bound that would end the search, and one above which none is of use.
    double sufficient_bound() const;
    double ceiling() const;
    bool is_within_limits() const { return result_.violation <= voltage_tolerance; }
    bool is_proved() const { return is_within_limits() && result_.lower_bound >= sufficient_bound(); }
    bool is_worth_proving() const { return rounds_ > 0 || is_within_limits(); }
    bool seems_infeasible() const;
    bool is_finished() const;

    RoundKind next_round() const;
    CostScaling scaling(const Linearisation& centre) const;

  private:
    bool has_rank_one() const;
    void adapt_weight(const Verdict& verdict);
    void adapt_boost(const Verdict& verdict);

    const Problem& problem_;
    const Stiffness& stiffness_;
    const ConicOptions& options_;
    const Case& data_;
    AdmmReading proposal_;
    PricedFlow point_;
    std::vector<double> passed_slopes_;
    ConicResult result_;
    Verdict last_{infinity, infinity, 0};
    int rounds_ = 0;
    int own_rounds_ = 0;
    int fruitless_rounds_ = 0; ///< Since the least violation last fell by much.
    bool has_lowered_weight_ = false;
    bool has_lingered_ = false;
    bool has_start_ = false;
    bool has_settled_ = false;
    double last_gap_ = infinity; ///< Before the latest round.
    double boost_ = 1;           ///< On all of ADMM's penalty parameters.
    double weight_ = 0;          ///< Of convex iteration, in units of the cost of the losses; zero before it starts.
    double least_weight_ = 0;    ///< Below this the rank rose again, near the limits.
};

} // namespace voltcone
