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
/// ones leave little slack; so it takes turns between the two, and softens for as long as the bound gains by it.
class StiffnessSearch {
  public:
    explicit StiffnessSearch(bool has_regulators = false);

    const BoundRound& round() const { return round_; }
    /// The outcome of round(): the gap over the worth of all the legs' power, infinite if the form had no minimum.
    void learn(double slack);
    bool done() const { return done_; }

  private:
    void soften();

    BoundRound round_;
    bool squeezing_ = false;
    bool done_ = false;
    int count_ = 0;
    int idle_ = 0;
    int turn_ = 0;
    int tried_ = -1; ///< Which of `soft_` the round has lowered, if any.
    double best_ = std::numeric_limits<double>::infinity();
    double milestone_ = std::numeric_limits<double>::infinity();
    std::array<double, 2> soft_{}; ///< The inverters' and the regulators' stiffness in the best round.
    std::array<double, 2> stride_{};
};

} // namespace voltcone
