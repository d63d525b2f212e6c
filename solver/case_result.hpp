#pragma once

#include "model/problem.hpp"

#include <vector>

namespace voltcone {

/// From best to worst.
enum class Status { optimal, feasible, infeasible, undecided };

/// The answer to one Case, in per unit and in the units of its cost. All but the bound come from the AC power flow.
struct CaseResult {
    Status status = Status::undecided;
    bool converged = false; ///< If not, no dispatch had a power flow, and the figures below mean nothing.
    double objective = 0;
    double lower_bound = -infinity;
    double loss_cost = 0; ///< The cost of the losses at absolute prices, with its floor: the scale of the gap.
    Complex source;
    double losses = 0;
    double violation = 0; ///< The farthest that any voltage lies past its limit.
    int iterations = 0;   ///< Of ADMM.
    int newton_steps = 0;
    int convex_rounds = 0;
    /// The largest lambda2 / lambda1 of any block, before and after convex iteration. A case that needs no ADMM stays
    /// at a power flow, whose blocks have rank one.
    double relaxed_rank_ratio = 0;
    double rank_ratio = 0;
    std::vector<int> conflicts; ///< Where the limits are not held: those that together keep the violation from falling.
    Settings settings;
    std::vector<Complex> dispatch;       ///< The set output per entry of Problem::inverters; generation is positive.
    std::vector<Complex> voltage;        ///< Per node.
    std::vector<Complex> source_current; ///< As Probe::source_conductor counts them.
    std::vector<Complex> marginal_price; ///< Per node: the cost of one more unit of real and of reactive load.
    std::vector<Droop> droops;           ///< Those of the case.
};

/// Infinite where there is no bound.
double relative_gap(double objective, double lower_bound, double loss_cost);

} // namespace voltcone
