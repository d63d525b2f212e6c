// The stores of energy in a horizon's program and in its bound.
//
// With E the energy after a step and p the output, E_t - E_(t-1) = gain(p_t). The gain is concave, with a kink where
// the store turns round, so the program allows the triangle under it, and holds a direction where that would be used.
// For any prices nu, adding nu_t (E_t - E_(t-1) - gain(p_t)) to the cost leaves a convex cost of each step's output,
// and a sum of the energies that is least at their limits.
#pragma once

#include "solver/coupled/banded_program.hpp"
#include "solver/coupled/horizon.hpp"

#include <span>

namespace voltcone::coupled {

/// Outputs that reach the end state at an even pace, one for each step.
std::vector<double> steady_outputs(const Store& store, std::span<const Case> cases);

/// How far the dispatch takes the store past its limits, in steps at its greatest power.
double store_violation(const Store& store, std::span<const Case> cases, std::span<const OperatingPoint> steps);

/// At most -price * gain(output) over the set, and equal to it unless the price is negative.
ConvexCost energy_cost(const Store& store, const Capability& set, double price);

/// The least that the energies themselves add to the Lagrangian.
double least_energy_term(const Store& store, std::span<const double> prices);

/// One store's variables and rows, added step by step.
class StoreRows {
  public:
    /// The real output in a step: here + scale * x, between low and high.
    struct Output {
        int variable = none;
        double here = 0;
        double scale = 1;
        double low = 0;
        double high = 0;
    };

    StoreRows(const Store& store, std::span<const Case> cases);

    void add_step(BandedProgram& program, const Output& output, Direction direction);

    /// In the program's unit of cost.
    std::vector<double> prices(const BandedSolution& solution) const;
    /// The energy that a step throws away by running both ways, in steps at the store's greatest power.
    double waste(const BandedSolution& solution, int step) const;
    /// The direction of the step's net output.
    Direction net_direction(const BandedSolution& solution, int step) const;
    /// The share of the step that full charging and full discharging, in turn, would spend on charging.
    double charging_share(const BandedSolution& solution, int step) const;

  private:
    struct Step {
        Output output;
        int energy = 0;
        std::vector<std::pair<int, double>> rows{}; ///< Each with its weight on the step's gain.
    };

    double output(const BandedSolution& solution, int step) const;
    double gain(const BandedSolution& solution, int step) const;

    const Store& store_;
    std::size_t step_count_;
    double size_ = 0; ///< The unit of the energies' variables.
    bool only_fills_ = true;
    std::vector<Step> steps_;
};

} // namespace voltcone::coupled
