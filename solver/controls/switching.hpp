// Runs the regulators and capacitor controls of one scenario, in the order of OpenDSS's static mode: of all the moves
// that the controls ask for, those with the shortest delay are made, and then the flow is solved again.
#pragma once

#include "solver/controls/switching_control.hpp"

namespace voltcone::controls {

class Switching {
  public:
    /// The controls must outlive it.
    Switching(const SwitchingControls& controls, Settings settings);

    const Settings& settings() const { return settings_; }
    void begin_step(double hour);
    /// Whether any control that has not been stopped asks for a move in a lane solved at settings().
    bool wants_move(const FlowBatch& flow, int lane) const;
    /// Reads a lane solved at settings() and makes the next moves. Returns false once there are none, which is always
    /// so in the end: controls that go round in a circle are stopped for the rest of the step.
    bool advance(const FlowBatch& flow, int lane);
    /// The names of the controls that were stopped in this step.
    std::vector<std::string> hunting() const;

  private:
    struct Round {
        Settings settings; ///< Before its moves.
        std::vector<bool> tripped;
        std::vector<int> moved;
    };

    std::vector<std::optional<Move>> sample(const Reading& reading);
    void stop_hunting(const Round& now);

    const SwitchingControls* controls_;
    Settings settings_;
    std::vector<Memory> memories_;
    double hour_ = 0;
    std::vector<std::optional<Move>> waiting_; ///< Per control: what it first asked for and has not yet had.
    std::vector<bool> stopped_;
    std::vector<Round> rounds_; ///< Since the step began or a control was last stopped.
};

} // namespace voltcone::controls
