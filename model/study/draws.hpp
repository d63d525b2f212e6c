// Counter-based random draws: each is a pure function of the seed, the scenario, the step and the element's name,
// so no draw depends on which others are made, or in what order.
//
// The four are hashed into the state of a SplitMix64 stream (Steele, Lea and Flood, 2014), from which Marsaglia's
// polar method takes a normal variate. Changing any of this changes the scenarios of every existing study.
//
// With c the common share, z0 the draw of N(0, 1) for all loads (or all PV) and z the element's own, the error is
// e = sqrt(c) z0 + sqrt(1 - c) z, which is again N(0, 1). So erf(e / sqrt 2) is uniform on (-1, 1), whatever c is.
#pragma once

#include <cstdint>
#include <string_view>

namespace voltcone {

/// The part of a draw's identity that comes from its element, such as "load.671".
std::uint64_t element_key(std::string_view name);

/// The terms of e that a family of elements shares.
struct CommonError {
    double shared = 0;     ///< sqrt(c) z0.
    double own_weight = 1; ///< sqrt(1 - c).
};

/// The draws of one step of one scenario.
class Draws {
  public:
    Draws(std::int64_t seed, std::int64_t scenario, std::int64_t step);

    /// A draw of N(0, 1).
    double normal(std::uint64_t element) const;

    CommonError common(std::uint64_t family, double share) const;

    /// A draw of N(1, sigma), cut at 0.
    double factor(std::uint64_t element, double sigma, CommonError common = {}) const;

    /// A draw from 1 - interval to 1 + interval.
    double uniform_factor(std::uint64_t element, double interval, CommonError common = {}) const;

  private:
    std::uint64_t key_;
};

} // namespace voltcone
