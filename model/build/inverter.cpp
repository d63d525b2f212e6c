#include "model/build/inverter.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

// Cuts the second part of a power first, until both lie within the rating.
std::array<double, 2> within_rating(double kept, double cut, double rating) {
    kept = std::clamp(kept, -rating, rating);
    return {kept, std::copysign(std::min(std::abs(cut), std::sqrt(rating * rating - kept * kept)), cut)};
}

} // namespace

Availability scaled(const Availability& available, double scale) {
    return {available.real * scale, available.max_supplied * scale, available.max_absorbed * scale,
            available.panel * scale};
}

double reactive_at(double real, double power_factor) {
    return real * std::copysign(std::sqrt(std::max(1 / (power_factor * power_factor) - 1, 0.0)), power_factor);
}

Availability availability_at(const feeder::Inverter& inverter, double kw, double rated_kw, bool running) {
    const double percent = 100 * std::abs(kw) / rated_kw;
    double share = 1;
    if (percent < inverter.percent_pmin_no_vars || (!running && inverter.var_follows_inverter)) {
        share = 0;
    } else if (percent < inverter.percent_pmin_kvar_max) {
        share = percent / inverter.percent_pmin_kvar_max;
    }
    return {kw, share * std::max(inverter.kvar_max, 0.0), share * std::max(inverter.kvar_max_absorbed, 0.0), kw};
}

Complex limited_output(const feeder::Inverter& inverter, const Availability& available, Complex wanted) {
    double real = wanted.real();
    const double reactive = std::clamp(wanted.imag(), -available.max_absorbed, available.max_supplied);
    // Where little real power narrows the var limits, OpenDSS gives up the power factor rather than more real power.
    const bool narrowed = available.max_supplied < inverter.kvar_max * (1 - 1e-12);
    if (inverter.pf_priority && reactive != wanted.imag() && !narrowed) {
        real *= reactive / wanted.imag();
    }
    const Complex output(real, reactive);
    const double rating = std::max(inverter.kva, 0.0);
    if (std::norm(output) <= rating * rating) {
        return output;
    }
    if (inverter.pf_priority) {
        return output * (rating / std::abs(output));
    }
    if (inverter.watt_priority) {
        const auto [p, q] = within_rating(real, reactive, rating);
        return {p, q};
    }
    const auto [q, p] = within_rating(reactive, real, rating);
    return {p, q};
}

Complex own_output(const feeder::Inverter& inverter, const Availability& available) {
    const double kvar = inverter.kvar ? *inverter.kvar : reactive_at(available.real, inverter.power_factor);
    return limited_output(inverter, available, {available.real, kvar});
}

} // namespace voltcone
