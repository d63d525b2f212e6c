// Brings the controls of one lane to rest, step after step.
#pragma once

#include "solver/controls/controlled_flow.hpp"
#include "solver/controls/fixed_point.hpp"
#include "solver/controls/switching.hpp"
#include "solver/controls/voltage_followers.hpp"

namespace voltcone::controls {

/// The devices that follow their voltage have no delay, so they settle before each move of a tap or a capacitor.
/// The caller solves the batch after begin_step() and after each advance() that returns true.
class Settling {
  public:
    /// Starts a scenario in the lane. The arguments must outlive it.
    Settling(FlowBatch& flow, int lane, const SwitchingControls& controls, const VoltageFollowers& followers,
             double tolerance);

    /// Keeps a reference to the powers until the step ends.
    void begin_step(const DevicePowers& scheduled);
    /// After a rough solve: asks for the lane to be solved on in full, unless it is plain that a control will move.
    void refine();
    /// Reads the solved lane. Returns whether it has changed the lane, so that the step is not over.
    bool advance();
    /// Once the step is over.
    void report(FlowResult& result) const;

  private:
    bool follow_voltages();
    FixedPoint::Vector follower_powers() const;
    void set_follower_powers(const FixedPoint::Vector& weighted);

    FlowBatch& flow_;
    int lane_;
    const VoltageFollowers& followers_;
    double tolerance_;
    const DevicePowers* scheduled_ = nullptr;
    Switching switching_;
    FixedPoint search_;
    bool rough_ = false;
    bool gave_up_ = false; ///< The followers stand at the best point of a search that stalled.
    std::vector<std::string> unsettled_;
    int iterations_ = 0;
};

} // namespace voltcone::controls
