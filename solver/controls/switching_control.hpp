// What regulators and capacitor controls have in common: each watches a flow and asks for a move after a delay.
#pragma once

#include "solver/controls/meter.hpp"

#include <memory>
#include <optional>

namespace voltcone::controls {

/// What a control remembers from one step to the next.
struct Memory {
    /// A regulator is in its reverse or cogeneration mode; a capacitor control has opened its bank's main switch.
    bool tripped = false;
    double opened_at = -infinity; ///< The hour at which a capacitor bank last went off.
};

struct Move {
    double delay = 0; ///< Seconds.
    int steps = 0;    ///< Of a tap or a bank; zero to change a regulator's mode instead.
};

class SwitchingControl {
  public:
    explicit SwitchingControl(std::string name) : name_(std::move(name)) {}
    virtual ~SwitchingControl() = default;

    /// With its class.
    const std::string& name() const { return name_; }
    virtual bool moves_tap() const = 0;
    /// Nothing if it is content or can do no more.
    virtual std::optional<Move> sample(const Reading& reading, const Memory& memory, double hour) const = 0;
    virtual void apply(const Move& move, double hour, Settings& settings, Memory& memory) const = 0;

  private:
    std::string name_;
};

using SwitchingControls = std::vector<std::unique_ptr<const SwitchingControl>>;

/// Each adds the enabled controls of its class whose transformer or bank is part of the network.
void add_regulators(SwitchingControls& controls, const Feeder& feeder, const Network& network);
void add_capacitor_controls(SwitchingControls& controls, const Feeder& feeder, const Network& network);

} // namespace voltcone::controls
