// With the current I = p - jq measured against the angle of V, a relay reads |V - (R + jX) I|, which is close to
// |V| - R p - X q. So R and X are the slopes of a regression of |V| on p and q, and the set point is the mean reading.
// The two currents rise and fall together over a day, so the regression needs a ridge.
#include "solver/compensator/fit.hpp"

#include <cmath>

namespace voltcone::compensator {
namespace {

int notches(double volts) {
    return std::abs(volts) < 1e6 ? static_cast<int>(std::lround(volts * notches_per_volt)) : 0;
}

} // namespace

double relay_volts(const controls::RelayInput& input, const Dials& dials) {
    return std::abs(input.volts - Complex(dials.r, dials.x) / notches_per_volt * input.current);
}

Dials fit(std::span<const controls::RelayInput> inputs, const DialRanges& ranges, double ridge) {
    const auto mean = [&](const auto& value) {
        double sum = 0;
        for (const controls::RelayInput& input : inputs) {
            sum += value(input);
        }
        return sum / static_cast<double>(inputs.size());
    };
    const auto covariance = [&](const auto& first, const auto& second) {
        return mean([&](const auto& input) { return first(input) * second(input); }) - mean(first) * mean(second);
    };
    const auto v = [](const controls::RelayInput& input) { return std::abs(input.volts); };
    const auto p = [&](const auto& input) { return (input.volts * std::conj(input.current)).real() / v(input); };
    const auto q = [&](const auto& input) { return (input.volts * std::conj(input.current)).imag() / v(input); };

    const double pp = covariance(p, p) + ridge;
    const double qq = covariance(q, q) + ridge;
    const double pq = covariance(p, q);
    const double vp = covariance(v, p);
    const double vq = covariance(v, q);
    const double determinant = pp * qq - pq * pq;
    Dials dials =
        ranges.nearest({0, 0, notches((vp * qq - vq * pq) / determinant), notches((vq * pp - vp * pq) / determinant)});
    dials.set_point = notches(mean([&](const auto& input) { return relay_volts(input, dials); }));
    return ranges.nearest(dials);
}

} // namespace voltcone::compensator
