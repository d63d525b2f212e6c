// Power flows in which the feeder's own controls act: regulators, switched capacitors, inverter curves and generators
// that hold a voltage.
#pragma once

#include "kernels/backend.hpp"
#include "model/build/schedule.hpp"
#include "model/feeder.hpp"
#include "model/network.hpp"

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace voltcone {

/// One step of one scenario with its controls settled, in per unit.
struct FlowResult {
    bool converged = false;       ///< If not, only `worst_bus` and `settings` mean anything.
    std::string worst_bus;        ///< Where a diverging flow is farthest from a solution.
    std::vector<Complex> voltage; ///< Per node.
    Complex source;
    double losses = 0;
    std::vector<Complex> power; ///< Drawn by each device at rated voltage, as the controls leave it.
    Settings settings;
    std::vector<std::string> hunting;    ///< Controls that would not settle and were stopped, as in "regcontrol.reg1".
    int iterations = 0;                  ///< Of the power flow, over all rounds of the controls.
    std::vector<Complex> source_current; ///< As Probe::source_conductor counts them.
};

/// Scenarios and steps to solve. Each scenario starts from Network::settings at `first_step`.
struct FlowJob {
    int first_scenario = 0;
    int scenarios = 1;
    int first_step = 0; ///< Must be 0 if ControlledFlow::carries_state().
    int steps = 1;
    std::function<void(int scenario, int step, DevicePowers&)> fill;
    /// Called once for each pair, and for each scenario in the order of its steps.
    std::function<void(int scenario, int step, const FlowResult&)> deliver;
    double tolerance = 1e-10; ///< On the change of any voltage from one iteration to the next.
};

/// Keeps references to the feeder and its network, which must outlive it. Safe to use from several threads.
class ControlledFlow {
  public:
    ControlledFlow(const Feeder& feeder, const Network& network,
                   const kernels::Backend& backend = kernels::cpu_backends().front());
    ~ControlledFlow();
    ControlledFlow(const ControlledFlow&) = delete;
    ControlledFlow& operator=(const ControlledFlow&) = delete;

    /// Whether a step depends on the one before, through a tap or a capacitor. If not, a horizon may be split freely.
    bool carries_state() const;
    /// How many flows are solved at once. A job runs best with a multiple of it: of scenarios if state is carried.
    int lanes() const;

    /// The snapshot at the file's base load. With ControlMode=OFF its settings are those last set.
    FlowResult base_case() const;
    /// Runs on the calling thread. No result depends on which others are in the job.
    void run(const FlowJob& job) const;

  private:
    struct Parts;
    std::unique_ptr<const Parts> parts_;
};

/// What a Solve in a feeder's file does: moves its taps and capacitor switches to where the controls settle.
void settle_controls(Feeder& feeder);

} // namespace voltcone
