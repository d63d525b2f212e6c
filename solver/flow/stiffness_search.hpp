#pragma once

#include <array>
#include <limits>

namespace voltcone {

/// The free choices in one evaluation of the bound. Each stiffness is given by the slack that it leaves, roughly, as a
/// share of the worth of the power of the legs or regulators of that kind.
struct BoundRound {
    double grounded_load = 0;
    double other_load = 0;
    double inverter = 0;
    double regulator = 0;
    double secant = 0; ///< See kernels::BoundState.
};

/// Chooses the rounds of one proof. Stiff terms make the form convex and narrow the ranges of the voltages, while soft
/// ones leave little slack. So it squeezes for as long as the ranges shrink, and in between softens one kind of term at
/// a time for as long as the bound gains by it.
class StiffnessSearch {
  public:
    explicit StiffnessSearch(bool has_regulators = false);

    const BoundRound& round() const { return round_; }
    /// The outcome of round(): the gap over the worth of all the legs' power, infinite if the form had no minimum, and
    /// the summed width of the ranges that it used.
    void learn(double slack, double width);
    bool done() const { return done_; }

  private:
    static constexpr double unknown = std::numeric_limits<double>::infinity();
    using PerKind = std::array<double, 3>; ///< For loads, inverters and regulators.

    void judge(double slack);
    void soften();

    BoundRound round_;
    bool has_regulators_;
    bool squeezing_ = false;
    bool done_ = false;
    int count_ = 0;
    int finite_rounds_ = 0;
    int tried_ = -1; ///< The kind that the round has softened, if any.
    double best_ = unknown;
    double secant_ = 0; ///< That of the best round.
    double width_at_squeeze_ = unknown;
    double best_at_squeeze_ = unknown;
    double best_at_flip_ = unknown;
    double width_at_reset_ = unknown;
    PerKind soft_{}; ///< The stiffness in the best round.
    PerKind stride_{};
};

} // namespace voltcone
