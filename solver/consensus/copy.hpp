// The ADMM's constraint  x = z  for one real quantity, with the term  price (x - z) + penalty (x - z)^2 / 2.
// The value x is that on which the buses agree; the target z is the owner's copy, which keeps to its limits.
#pragma once

#include "model/coupling.hpp"

#include <span>

namespace voltcone::consensus {

struct Copy {
    double value = 0;
    double target = 0;
    double price = 0;
    double penalty = 0;
    double least_penalty = 0;
    double most_penalty = 0;
    double tolerance = 1;
    double reach = infinity; ///< The penalty stays so high that the price alone moves the value no farther.
    double apart = 0;        ///< The sums of |x - z| and of the target's moves since the last balance().
    double moved = 0;

    /// Where the target would go if it were free.
    double wish() const { return value + price / penalty; }
    /// The term's derivative by the value.
    double pull() const { return price + penalty * (value - target); }
    /// Takes a new target and updates the price. Returns the larger residual, over the tolerance.
    double aim(double next);
    /// Raises the penalty where value and target stay apart, and lowers it where they move together.
    void balance();
};

/// The target that minimises the copy's term plus a cost, whose kinks are in rising order.
double cheapest_target(const Copy& copy, const ConvexCost& cost);

/// The level to which one limit's targets are cut when their highest costs `weight`. There is a cost for each copy.
double peak_level(std::span<Copy* const> copies, std::span<const ConvexCost* const> costs, double weight);

/// The real outputs nearest to the copies' wishes that keep the store within its limits. Each step has a capability.
std::vector<double> storable_outputs(const Store& store, std::span<Copy* const> copies,
                                     std::span<const Capability> capabilities);

} // namespace voltcone::consensus
