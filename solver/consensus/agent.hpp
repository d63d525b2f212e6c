// The agent of one bus. It is given its site, its own part of each case and a few constants, and after that only its
// neighbours' messages and the readings of its own meters: it has no way to reach the problem or another agent.
#pragma once

#include "solver/consensus/bus_step.hpp"

namespace voltcone::consensus {

/// What all agents are told at the start.
struct Terms {
    double stakes = 1; ///< The order of one step's cost, and of the feeder's power. They scale the penalties.
    double power = 1;
    int limits = 1; ///< How many the feeder has.
    int steps_per_period = 1;
    double peak_weight = 0;
};

/// Consecutive steps that iterate together: whole periods, and the whole horizon if there are stores or peaks.
struct Stretch {
    int first = 0;
    int end = 0;
};

/// Different stretches may be worked on by different threads.
class Agent {
  public:
    /// Keeps a reference to the site.
    Agent(const Site& site, SiteHorizon horizon, const Terms& terms);

    const Site& site() const { return *site_; }
    BusStep& at(int step) { return steps_[step]; }

    /// Starts the copies of the limits at the voltages without load.
    void begin(int step);
    /// The ADMM's second block and its update of the prices. Returns the largest residual, over its tolerance.
    double project(Stretch stretch);
    void balance(Stretch stretch);

    /// Holds a mover at a position for a period, or without one lets it take any real position again.
    void hold(int mover, int period, std::optional<int> position);
    double position(int mover, int step) const;
    /// Of the feeder's cost by the position at which the mover is held.
    double slope(int mover, int period) const;

    /// The farthest that one of its limits is passed, in the signed square of the magnitude.
    double excess(int step) const;
    /// Takes a limit's magnitude in the AC power flow. If that is outside, it widens its margin.
    void meter(int step, int limit, double magnitude);

    /// Within the inverter's capability and its store's limits.
    Complex output(int inverter, int step) const;
    /// The price of a limit and of leaving its band, as CaseBatch takes it.
    double multiplier(int limit, int step) const;

  private:
    /// How a limit is kept at one step. Passing it has a finite price, so that the buses agree even where it must be.
    struct Guard {
        double margin = 0;
        double price = 0;
        ConvexCost cost{}; ///< Of the signed square: that price, the band's cost and the case's own.
    };
    /// Where an inverter's further copies lie in Copies::extra.
    struct Extras {
        int circle = none; ///< Two, of the real and the reactive output.
        int store = none;
    };

    void add_inverter_copies(int inverter);
    void add_mover_copies(const Mover& mover);
    void add_limit_copies(int limit);
    void set_cost(int step, int limit);
    Stretch steps_of(int period) const;

    double project_output(int inverter, int step);
    double project_store(int inverter, Stretch stretch);
    double project_position(int mover, Stretch period);
    double project_limit(int limit, Stretch stretch);

    const Site* site_;
    Terms terms_;
    std::vector<BusStep> steps_;
    std::vector<std::optional<Store>> stores_;          ///< Per inverter.
    std::vector<Extras> extras_;                        ///< Per inverter.
    std::vector<std::vector<ConvexCost>> output_costs_; ///< Per step and inverter, with the kinks in order.
    std::vector<std::vector<Guard>> guards_;            ///< Per step and limit.
    std::vector<std::vector<std::optional<int>>> held_; ///< Per step and mover.
};

} // namespace voltcone::consensus
