// A capacitor control adds a step while its quantity is past the on setting and removes one while it is past the off
// setting. A voltage override comes first: it closes a bank that is off below vmin and opens a step above vmax.
#include "model/build/curves.hpp"
#include "solver/controls/switching_control.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::controls {
namespace {

using Type = feeder::CapControl::Type;

struct Demand {
    bool more = false;
    bool less = false;
};

// One rising scale for power factors: lagging ones up to 1, leading ones from 1 to 2.
double unfolded(double power_factor, bool leading) {
    return leading ? 2 - power_factor : power_factor;
}

double unfolded_setting(double setting, double fallback) {
    return std::abs(setting) > 1 ? fallback : unfolded(std::abs(setting), setting < 0);
}

double rated_kvar(const feeder::Capacitor& capacitor) {
    const bool line_to_line = capacitor.connection == feeder::Connection::wye && capacitor.phases > 1;
    double siemens = 0;
    for (const auto& step : capacitor.steps) {
        siemens += step.siemens;
    }
    return 1e3 * siemens * capacitor.phases * capacitor.kv * capacitor.kv / (line_to_line ? 3 : 1);
}

class CapacitorControl : public SwitchingControl {
  public:
    CapacitorControl(const Feeder& feeder, const Network& network, const feeder::CapControl& control, int bank)
        : SwitchingControl("capcontrol." + control.name), control_(control),
          capacitor_(feeder.capacitors[control.capacitor]), bank_(bank),
          signal_(control.signal ? &feeder.load_shapes[*control.signal] : nullptr),
          meter_(feeder, network, control.element, control.terminal - 1, name(), control.origin),
          // Whatever the terminal, OpenDSS takes the current of a single phase at the first.
          current_meter_(control.ct_phase > 0 ? Meter(feeder, network, control.element, 0, name(), control.origin)
                                              : meter_),
          override_meter_(control.override_bus ? Meter(feeder, network, *control.override_bus) : meter_) {
        if (!(control.pt_ratio > 0 && control.ct_ratio > 0)) {
            throw InputError(control.origin, name(), "its PT and CT ratios must be positive");
        }
        if (control.type == Type::follow && signal_ == nullptr) {
            throw InputError(control.origin, name(), "Type=follow needs a ControlSignal");
        }
    }

    bool moves_tap() const override { return false; }

    std::optional<Move> sample(const Reading& reading, const Memory& memory, double hour) const override {
        const auto& closed = reading.settings.closed[bank_];
        const auto steps_on = std::ranges::count(closed, true);
        // To OpenDSS a bank that the file starts with no step in service is still on, until the control opens it.
        const bool is_on = steps_on > 0 || !(memory.tripped || capacitor_.terminals[0].is_open(0));
        Demand wanted = override_demand(reading, is_on);
        if (!wanted.more && !wanted.less) {
            wanted = demand(reading, is_on, hour);
        }
        if (wanted.less && is_on) {
            return Move{control_.delay_off, -1};
        }
        if (wanted.more && steps_on < std::ssize(closed)) {
            return Move{control_.delay + std::max(control_.dead_time - 3600 * (hour - memory.opened_at), 0.0), 1};
        }
        return std::nullopt;
    }

    void apply(const Move& move, double hour, Settings& settings, Memory& memory) const override {
        auto& closed = settings.closed[bank_];
        const bool closing = move.steps > 0;
        for (std::size_t k = 0; k < closed.size(); ++k) {
            if (const std::size_t step = closing ? k : closed.size() - 1 - k; closed[step] != closing) {
                closed[step] = closing;
                break;
            }
        }
        memory.tripped = std::ranges::count(closed, true) == 0;
        if (memory.tripped && closed.size() == 1) {
            memory.opened_at = hour;
        }
    }

  private:
    double volts(const Reading& reading, const Meter& meter) const {
        const bool between_phases = control_.pt_phase > 0 && capacitor_.connection == feeder::Connection::delta;
        std::vector<double> magnitudes;
        for (int phase = 0; phase < meter.phases(); ++phase) {
            const Complex other =
                between_phases ? meter.volts(reading, (phase + 1) % std::max(capacitor_.phases, 2)) : 0;
            magnitudes.push_back(std::abs(meter.volts(reading, phase) - other));
        }
        return chosen_value(magnitudes, control_.pt_phase) / control_.pt_ratio;
    }

    double amps(const Reading& reading) const {
        std::vector<double> magnitudes;
        for (int phase = 0; phase < (control_.ct_phase > 0 ? meter_.phases() : capacitor_.phases); ++phase) {
            magnitudes.push_back(std::abs(current_meter_.amps(reading, phase)));
        }
        return chosen_value(magnitudes, control_.ct_phase) / control_.ct_ratio;
    }

    Demand override_demand(const Reading& reading, bool is_on) const {
        if (!control_.voltage_override || control_.type == Type::voltage) {
            return {};
        }
        const double voltage = volts(reading, override_meter_);
        return {.more = !is_on && voltage < control_.vmin, .less = is_on && voltage > control_.vmax};
    }

    Demand demand(const Reading& reading, bool is_on, double hour) const {
        const auto rising = [&](double value) {
            return Demand{value > control_.on_setting, value < control_.off_setting};
        };
        switch (control_.type) {
        case Type::current:
            return rising(amps(reading));
        case Type::kvar:
            return rising(meter_.kva(reading).imag());
        case Type::voltage: {
            const double voltage = volts(reading, meter_);
            return {.more = voltage<control_.on_setting, .less = voltage> control_.off_setting};
        }
        case Type::power_factor:
            return power_factor_demand(meter_.kva(reading), is_on);
        case Type::time:
            return clock_demand(hour);
        default:
            const bool on = value_at(*signal_, hour).real() != 0;
            return {.more = on && !is_on, .less = !on};
        }
    }

    Demand power_factor_demand(Complex kva, bool is_on) const {
        const double factor = unfolded(kva == 0.0 ? 1 : std::abs(kva.real()) / std::abs(kva), kva.imag() < 0);
        const double share =
            is_on ? 0.5 / static_cast<double>(capacitor_.steps.size()) : control_.percent_min_kvar / 100;
        return {.more =
                    factor < unfolded_setting(control_.on_setting, 0.95) && kva.imag() > share * rated_kvar(capacitor_),
                .less = factor > unfolded_setting(control_.off_setting, 1.05)};
    }

    // The day runs from just after 0:00 to 24:00. A bank that stays on overnight is not switched on after midnight.
    Demand clock_demand(double hour) const {
        const double time = hour - 24 * std::max(std::ceil(hour / 24 - 1e-12) - 1, 0.0);
        const double on = control_.on_setting;
        const double off = control_.off_setting;
        if (off > on) {
            return {.more = time >= on && time < off, .less = time < on || time >= off};
        }
        return {.more = time >= on && time < 24, .less = time >= off && time < on};
    }

    const feeder::CapControl& control_;
    const feeder::Capacitor& capacitor_;
    int bank_;
    const feeder::LoadShape* signal_;
    Meter meter_;
    Meter current_meter_;
    Meter override_meter_;
};

} // namespace

void add_capacitor_controls(SwitchingControls& controls, const Feeder& feeder, const Network& network) {
    for (const auto& control : feeder.cap_controls) {
        const auto bank =
            std::ranges::find(network.capacitors, feeder.capacitors[control.capacitor].name, &CapacitorBank::name);
        if (control.enabled && bank != network.capacitors.end()) {
            const int index = static_cast<int>(bank - network.capacitors.begin());
            controls.push_back(std::make_unique<CapacitorControl>(feeder, network, control, index));
        }
    }
}

} // namespace voltcone::controls
