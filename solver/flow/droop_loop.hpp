// Closes the loop of the compensators that follow their own voltages.
//
// Each obeys v + s q = reference, or rests at the end of its range that this pushes it to. With S = dv / dq taken once,
// at the feeder's base load, the next q solves those conditions in the model v + S (q' - q). In the adjoint, the price
// m of each v makes dL / dq + s m vanish, and moves by the transposed model. S only steers: both end at exact
// conditions.
#pragma once

#include "solver/flow/flow_batch.hpp"

#include <map>
#include <span>
#include <vector>

namespace voltcone {

class DroopLoop {
  public:
    struct Update {
        std::vector<double> values; ///< Per droop.
        double error = 0;           ///< Of the present ones, as a voltage or as a price of power.
    };

    DroopLoop(const Problem& problem, const FlowModel& model) : problem_(problem), model_(model) {}

    /// The regulated voltage, as weights on the magnitudes of limits.
    const std::vector<std::pair<int, double>>& voltage_of(const Droop& droop) const { return meter(droop).limits; }

    Update next_vars(std::span<const Droop> droops, const FlowBatch& flow, int lane,
                     std::span<const Complex> dispatch) const;
    /// `gradients` are those of the Lagrangian by the droops' vars, at the present prices.
    Update next_prices(std::span<const Droop> droops, std::span<const Complex> dispatch,
                       std::span<const double> gradients, std::span<const double> prices) const;

  private:
    struct Meter {
        std::vector<std::pair<int, double>> limits;
        std::vector<double> rises; ///< Of each inverter's voltage, per var that this one supplies.
    };

    const Meter& meter(const Droop& droop) const;
    double voltage(int inverter, const FlowBatch& flow, int lane) const;

    const Problem& problem_;
    const FlowModel& model_;
    mutable std::map<int, Meter> meters_; ///< By inverter; each is made when it is first needed.
};

} // namespace voltcone
