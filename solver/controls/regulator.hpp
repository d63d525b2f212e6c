// OpenDSS's RegControl. Measuring and deciding are apart, so that one flow can be put to many settings.
#pragma once

#include "solver/controls/switching_control.hpp"

namespace voltcone::controls {

/// What a regulator's instrument transformers give its relay. It does not depend on the relay's settings.
struct RelayInput {
    Complex volts;         ///< Of the winding, over the PT ratio.
    Complex current;       ///< Out of the winding, over the CT's rating.
    double remote = 0;     ///< The voltage of the regulated bus, if there is one.
    double forward_kw = 0; ///< Only if the control can change its mode.
};

class RegulatorControl : public SwitchingControl {
  public:
    /// Keeps references to the first three.
    RegulatorControl(const Feeder& feeder, const Network& network, const feeder::RegControl& control, int tap);

    bool moves_tap() const override { return true; }
    std::optional<Move> sample(const Reading& reading, const Memory& memory, double hour) const override;
    void apply(const Move& move, double hour, Settings& settings, Memory& memory) const override;

    RelayInput measure(const Reading& reading) const;
    /// What it asks for at this ratio of its tap, with `forward` in place of its own forward setting.
    std::optional<Move> decide(const RelayInput& input, const feeder::RegulatorSetting& forward, double ratio,
                               const Memory& memory) const;

  private:
    bool has_modes() const { return !remote_ && (control_.reversible || control_.cogen); }
    Complex coil_volts(const Reading& reading, const Meter& meter, int phase) const;
    std::optional<Move> move_into_band(const RelayInput& input, const feeder::RegulatorSetting& forward, double ratio,
                                       const Memory& memory) const;
    std::optional<Move> tap_move(double ratio, double change, double delay) const;

    const feeder::RegControl& control_;
    const feeder::Transformer& transformer_;
    int tap_index_;
    const Tap& tap_;
    Meter winding_;
    std::optional<Meter> remote_;
};

/// The index in Network::taps of the tap that a control moves; none if it is disabled or can move none.
int tap_of(const feeder::RegControl& control, const Feeder& feeder, const Network& network);

} // namespace voltcone::controls
