#pragma once

#include "solver/flow/case_batch.hpp"
#include "solver/flow/stiffness_search.hpp"
#include "solver/flow/tap_relaxation.hpp"

#include <optional>
#include <span>
#include <vector>

namespace voltcone {

/// Proves lower bounds for the cases in a CaseBatch, from the multipliers there; kernels/flow/bound.hpp has the proof.
/// A bound holds whatever the dispatch and the multipliers are, and is close when they are close to optimal.
class Certificate {
  public:
    struct Request {
        /// No bound above this is sought, which lets the proof rule out all that costs more. Usually the objective.
        double ceiling = 0;
        double enough = 0; ///< The search ends at a bound this high.
        /// Per node, in place of the adjoint's prices; may be empty.
        std::span<const Complex> prices{};
    };

    explicit Certificate(CaseBatch& batch);

    /// After CaseBatch::solve_adjoint(), with a request or none per lane. The bound is -infinity where there is no
    /// proof. One round is enough where the relaxation is exact, and each costs about as much as a power flow.
    std::vector<double> prove(std::span<const std::optional<Request>> requests, int max_rounds = 40);

    /// Drops the lane's costs, so that its Lagrangian is at most zero wherever the limits hold, and returns the request
    /// that proves the case infeasible if the bound reaches its ceiling. The adjoint must be solved again in between.
    std::optional<Request> refutation(int lane);

    /// Whether the last proof's first, soft round had a minimum. If not, the plain relaxation may be inexact.
    bool was_convex(int lane) const { return lanes_[lane].convex; }

    /// The Lagrangian's minimum for one lane's choices, over the full ranges. For tests.
    double evaluate(int lane, const BoundRound& round, std::span<const Complex> prices = {});
    double stiffness(int lane, int leg) const { return stiffness_(leg, lane) * batch_.unit_[lane]; }
    Complex leg_price(int lane, int leg) const { return price_.complex(leg, lane) * batch_.unit_[lane]; }

  private:
    struct Lane {
        double constant = 0; ///< The cost and the limits' terms.
        double taps = 0;     ///< The regulators' terms.
        double power = 0;    ///< Of all the legs,
        double worth = 0;    ///< and at their prices.
        double least_price = 0;
        bool convex = false;
        std::vector<CaseBatch::Coil> coils;
    };

    kernels::Circuit circuit() const;
    void begin(int lane, std::span<const Complex> prices);
    void choose(int lane, const BoundRound& round);
    void run_kernel();
    double minimum(int lane) const;
    double inverter_term(int lane, int inverter) const;
    kernels::BoundState state();

    CaseBatch& batch_;
    std::vector<std::pair<double, double>> full_range_; ///< Per leg, as BoundState::range.
    std::vector<int> inverter_of_leg_;
    double rounding_ = 0;
    std::optional<TapRelaxation> taps_;
    std::vector<Lane> lanes_;
    kernels::LaneArray<double> unit_stiffness_;
    kernels::LaneArray<double> stiffness_;
    kernels::LaneArray<double> leg_dual_;
    kernels::LaneArray<double> secant_;
    kernels::LaneArray<double> range_;
    kernels::LaneArray<double> price_;
    kernels::LaneArray<double> matrix_;
    kernels::LaneArray<double> vector_;
    kernels::LaneArray<double> value_;
    kernels::LaneArray<double> room_;
};

} // namespace voltcone
