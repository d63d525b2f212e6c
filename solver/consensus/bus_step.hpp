// One bus's part, at one step, of the ADMM's first block: the values on which all buses agree.
//
// With v the slots' unknowns, c the controls and F(v, c) the slots' equations, the bus's Lagrangian is
//
//     (source_cost + loss_cost) losses(v) + source_cost (power of its legs) + Re(l^H F) + the terms of its copies.
//
// Summed over the buses this is the feeder's, as a child's copies of its parent's v and l are the parent's own. A bus
// linearises about its present copies, adds its children's offers and eliminates its own unknowns. What is left is its
// offer to its parent. The parent's reply is the change of the copies, from which the bus finds its own change.
//
// The gradient is exact, so the buses come to rest at a stationary point of the exact AC problem. The curvature is only
// that of the losses, the copies and the priced limits, and is renewed now and then.
#pragma once

#include "solver/consensus/copy.hpp"
#include "solver/consensus/site.hpp"

namespace voltcone::consensus {

/// From a child: the current that it and all below it draw, and what they would pay for a change of the parent's
/// voltages, as a quadratic. There are four entries for each node: v, then l.
struct Offer {
    const std::vector<int>* slots = nullptr; ///< The parent's.
    Eigen::VectorXd slope;
    Eigen::MatrixXd curvature;
};

/// A bus's copies at one step.
struct Copies {
    std::vector<Copy> controls; ///< As Site::controls() counts them.
    std::vector<Copy> limits;
    /// More copies of some of the controls, for constraints that have a projection of their own.
    std::vector<std::pair<int, Copy>> extra;

    template <class Visit>
    void for_each(const Visit& visit) {
        for (Copy& copy : controls) {
            visit(copy);
        }
        for (Copy& copy : limits) {
            visit(copy);
        }
        for (auto& entry : extra) {
            visit(entry.second);
        }
    }
};

class BusStep {
  public:
    enum class Sweep {
        unloaded, ///< The first, which finds the voltages without load.
        renewed,
        plain ///< With the curvature of the last renewed one.
    };

    /// `impedance` is of the order of the feeder's.
    BusStep(const Site& site, SiteCase data, double impedance);

    /// Makes offer() from those of the children.
    void gather(std::span<const Offer* const> children, Sweep sweep);
    const Offer& offer() const { return offer_; }
    /// Moves by the parent's reply, which is null at a source, and brings the copies' values up to date.
    void follow(const double* reply);
    /// The change of this bus's slots, four entries each. A child reads those that feed it.
    const double* reply() const { return change_.data() + site_->controls(); }
    /// Frees the curvature, until the next renewed sweep.
    void rest();

    const SiteCase& data() const { return data_; }
    Copies copies;

  private:
    class Expansion;

    void eliminate(const Eigen::MatrixXd& curvature);

    const Site* site_;
    SiteCase data_;
    double impedance_;
    std::vector<Complex> voltage_; ///< v and l, per slot.
    std::vector<Complex> dual_;
    Eigen::VectorXd slope_; ///< The controls, then four entries for each slot.
    Eigen::VectorXd change_;
    Eigen::MatrixXd inverse_;  ///< Of the curvature in the bus's own unknowns.
    Eigen::MatrixXd response_; ///< Minus their change for a unit change of the copies of the parent.
    Offer offer_;
};

} // namespace voltcone::consensus
