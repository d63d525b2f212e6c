// The devices whose output is a continuous function of their voltage: inverters under an InvControl, and generators
// that hold a voltage.
#pragma once

#include "model/build/schedule.hpp"
#include "solver/flow/flow_batch.hpp"

namespace voltcone::controls {

class VoltageFollowers {
  public:
    struct Member {
        std::string control; ///< The name to report if it does not settle.
        int device = 0;
        /// Turns its power into about the voltage that the power stands for, so that all members weigh alike.
        double weight = 1;
        const feeder::Generator* generator = nullptr;
        const feeder::InvControl* curves = nullptr;
        feeder::ElementReference element;
    };

    /// Keeps references to the feeder and the model's network.
    VoltageFollowers(const Feeder& feeder, const FlowModel& model);

    const std::vector<Member>& members() const { return members_; }
    /// The power that a member would draw at the voltages of a solved lane.
    Complex wanted_power(const Member& member, const FlowBatch& flow, int lane, const DevicePowers& scheduled) const;

  private:
    void add_inverters();
    void add_generators(const FlowModel& model);
    double voltage(const Member& member, const FlowBatch& flow, int lane) const;
    Complex inverter_output(const Member& member, double voltage, const Availability& available) const;

    const Feeder& feeder_;
    const Network& network_;
    std::vector<Member> members_;
};

} // namespace voltcone::controls
