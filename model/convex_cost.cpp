#include "model/convex_cost.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace voltcone {

double ConvexCost::value(double x) const {
    double sum = constant + x * (linear + quadratic * x);
    for (const Kink& kink : kinks) {
        sum += kink.rise * std::max(0.0, x - kink.at);
    }
    return sum;
}

double ConvexCost::slope(double x) const {
    double sum = smooth_slope(x);
    for (const Kink& kink : kinks) {
        sum += x > kink.at ? kink.rise : 0;
    }
    return sum;
}

double ConvexCost::steepest(double reach) const {
    return std::max(std::abs(slope(-reach)), std::abs(slope(reach)));
}

// The least lies at an end, at a kink, or where the piece that ends at one of those is level.
double ConvexCost::least_net(double price, double low, double high) const {
    double least = std::numeric_limits<double>::infinity();
    const auto consider = [&](double wanted) {
        const double x = std::clamp(wanted, low, high);
        least = std::min(least, value(x) - price * x);
    };
    const auto consider_piece = [&](double end) {
        consider(end);
        if (quadratic > 0) {
            consider(end - (slope(end) - price) / (2 * quadratic));
        }
    };
    consider(low);
    consider_piece(high);
    for (const Kink& kink : kinks) {
        consider_piece(kink.at);
    }
    return least;
}

ConvexCost& ConvexCost::operator+=(const ConvexCost& other) {
    constant += other.constant;
    linear += other.linear;
    quadratic += other.quadratic;
    kinks.insert(kinks.end(), other.kinks.begin(), other.kinks.end());
    return *this;
}

} // namespace voltcone
