#pragma once

#include <vector>

namespace voltcone {

/// constant + linear x + quadratic x^2 + the sum of rise * max(0, x - at). No rise is negative, nor is `quadratic`.
struct ConvexCost {
    struct Kink {
        double at = 0;
        double rise = 0;
    };
    double constant = 0;
    double linear = 0;
    double quadratic = 0;
    std::vector<Kink> kinks{}; ///< In any order.

    double value(double x) const;
    /// Of all but the kinks.
    double smooth_slope(double x) const { return linear + 2 * quadratic * x; }
    /// Just below x.
    double slope(double x) const;
    /// At least the size of every slope from -reach to reach.
    double steepest(double reach) const;
    /// The least of value(x) - price x on [low, high].
    double least_net(double price, double low, double high) const;

    ConvexCost& operator+=(const ConvexCost& other);
};

} // namespace voltcone
