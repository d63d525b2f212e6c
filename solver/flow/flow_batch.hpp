#pragma once

#include "solver/flow/flow_model.hpp"

#include <span>

namespace voltcone {

struct FlowOptions {
    double tolerance = 1e-10; ///< On the change of any leg's voltage in one iteration.
    int max_iterations = 500;
    double enough = 0; ///< A flow that runs out of iterations counts as converged if its change is under this.
};

/// As many AC power flows of one network as the back end has lanes. One thread may use it at a time.
///
/// solve() works on the lanes that were changed since the last call, each from its last answer, and leaves the others
/// exactly as they are. So a lane's numbers depend only on what was done to it since its last restart().
class FlowBatch {
  public:
    enum class Factor { shared, by_lane };

    /// Every lane starts with the network's own device powers and the model's settings.
    explicit FlowBatch(const FlowModel& model, Factor factor = Factor::shared);

    int width() const { return model_.backend().width; }
    const FlowModel& model() const { return model_; }
    Factor factor() const { return by_lane_ ? Factor::by_lane : Factor::shared; }

    /// Makes the lane's next solve start from the model's own power flow.
    void restart(int lane);
    /// Makes it start from the given voltages of the legs instead.
    void restart(int lane, std::span<const Complex> leg_voltages);
    void set_power(int lane, int device, Complex drawn);
    void set_powers(int lane, std::span<const Complex> drawn);
    /// Only with Factor::by_lane.
    void set_settings(int lane, const Settings& settings);
    /// Makes every lane keep to the pieces of the legs' responses that hold at these voltages, so that the flow is
    /// smooth.
    void pin_responses(std::span<const Complex> leg_voltages);

    void solve(const FlowOptions& options = {});
    /// Whether the next solve() will work on the lane.
    bool is_pending(int lane) const { return pending_(0, lane) != 0; }
    /// Makes it do so, although nothing has changed.
    void go_on(int lane) { pending_(0, lane) = 1; }

    bool converged(int lane) const { return converged_[lane]; }
    int iterations(int lane) const { return static_cast<int>(count_(0, lane)); }
    Complex power(int lane, int device) const { return power_.complex(device, lane); }
    /// Zero for ground.
    Complex voltage(int lane, int node) const { return voltage_.complex(model_.elimination().position(node), lane); }
    std::vector<Complex> voltages(int lane) const;
    Complex leg_voltage(int lane, int leg) const { return leg_voltage_.complex(leg, lane); }
    std::vector<Complex> leg_voltages(int lane) const;
    Complex leg_current(int lane, int leg) const;
    /// Per conductor of the sources, as Probe::source_conductor counts them.
    std::vector<Complex> source_currents(int lane) const;
    /// Of the limits' forms, once they have been measured.
    Complex probe(int lane, int index) const { return probe_.complex(index, lane); }
    Complex source_power(int lane) const { return totals_.complex(0, lane); }
    Complex losses(int lane) const { return totals_.complex(0, lane) - totals_.complex(1, lane); }
    /// After a flow has diverged: the bus whose devices are farthest from drawing what they should; none without any.
    int worst_bus(int lane) const;

    /// For the kernels that build on a solved flow.
    kernels::Circuit circuit() const;
    kernels::FlowState state();

  private:
    const FlowModel& model_;
    bool by_lane_;
    bool factored_ = false;
    std::vector<bool> converged_;
    kernels::Buffer<int> pinned_pieces_;
    kernels::LaneArray<double> admittance_;
    kernels::LaneArray<double> factor_;
    kernels::LaneArray<double> power_;
    kernels::LaneArray<double> voltage_;
    kernels::LaneArray<double> leg_voltage_;
    kernels::LaneArray<double> leg_injection_;
    kernels::LaneArray<double> source_current_;
    kernels::LaneArray<double> probe_;
    kernels::LaneArray<double> totals_;
    kernels::LaneArray<double> pending_;
    kernels::LaneArray<double> change_;
    kernels::LaneArray<double> count_;
};

} // namespace voltcone
