#include "model/study/draws.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace voltcone {
namespace {

constexpr std::uint64_t stream_increment = 0x9e3779b97f4a7c15;

/// A bijection in which every input bit moves about half the output bits.
std::uint64_t scramble(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111eb;
    return x ^ (x >> 31U);
}

std::uint64_t absorb(std::uint64_t key, std::uint64_t word) {
    return scramble(key + scramble(word + stream_increment));
}

/// The low 32 bits as a point of (-1, 1), never 0.
double symmetric_uniform(std::uint64_t bits) {
    return (static_cast<std::int32_t>(bits) + 0.5) * 0x1p-31;
}

} // namespace

std::uint64_t element_key(std::string_view name) {
    std::uint64_t key = 0;
    for (const char c : name) {
        key = absorb(key, static_cast<unsigned char>(c));
    }
    return key;
}

Draws::Draws(std::int64_t seed, std::int64_t scenario, std::int64_t step)
    : key_(absorb(absorb(absorb(0, seed), scenario), step)) {}

double Draws::normal(std::uint64_t element) const {
    for (std::uint64_t state = scramble(key_ ^ element);; state += stream_increment) {
        const std::uint64_t bits = scramble(state);
        const double x = symmetric_uniform(bits);
        const double y = symmetric_uniform(bits >> 32U);
        if (const double radius = x * x + y * y; radius < 1) {
            return x * std::sqrt(-2 * std::log(radius) / radius);
        }
    }
}

CommonError Draws::common(std::uint64_t family, double share) const {
    return share == 0 ? CommonError{} : CommonError{std::sqrt(share) * normal(family), std::sqrt(1 - share)};
}

double Draws::factor(std::uint64_t element, double sigma, CommonError common) const {
    return sigma == 0 ? 1 : std::max(0.0, 1 + sigma * (common.shared + common.own_weight * normal(element)));
}

double Draws::uniform_factor(std::uint64_t element, double interval, CommonError common) const {
    return 1 + interval * std::erf((common.shared + common.own_weight * normal(element)) / std::numbers::sqrt2);
}

} // namespace voltcone
