// A regulator holds the voltage on its relay, |V / PT - (R + jX) I / CT| with I the current that leaves the winding,
// within band / 2 of vreg. Outside the band it moves 70% of the taps that would centre it, and at least one, as OpenDSS
// does in its static mode; so it comes to rest just inside the band rather than in the middle.
#include "model/build/transformer.hpp"
#include "solver/controls/switching_control.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::controls {
namespace {

class Regulator : public SwitchingControl {
  public:
    Regulator(const Feeder& feeder, const Network& network, const feeder::RegControl& control, int tap)
        : SwitchingControl("regcontrol." + control.name), control_(control),
          transformer_(feeder.transformers[control.transformer]), tap_index_(tap), tap_(network.taps[tap]),
          winding_(feeder, network, {feeder::ElementReference::Kind::transformer, control.transformer},
                   control.winding - 1, name(), control.origin) {
        if (!(control.pt_ratio > 0 && control.remote_pt_ratio > 0 && control.ct_primary > 0)) {
            throw InputError(control.origin, name(), "its PT and CT ratios must be positive");
        }
        if (control.regulated_bus) {
            remote_.emplace(feeder, network, *control.regulated_bus);
            const std::string& bus = feeder.buses[control.regulated_bus->bus].name;
            if (std::ranges::find(network.buses, bus, &Bus::name) == network.buses.end()) {
                throw InputError(control.origin, name(), "no source reaches bus " + bus + ", which it regulates");
            }
        }
    }

    bool moves_tap() const override { return true; }

    std::optional<Move> sample(const Reading& reading, const Memory& memory, double /*hour*/) const override {
        const auto move = memory.tripped && control_.reverse_neutral ? move_to_neutral(reading.settings)
                                                                     : move_into_band(reading, memory);
        if (wants_other_mode(reading, memory) && !(move && move->delay <= control_.reverse_delay)) {
            return Move{control_.reverse_delay, 0};
        }
        return move;
    }

    void apply(const Move& move, double /*hour*/, Settings& settings, Memory& memory) const override {
        if (move.steps == 0) {
            memory.tripped = !memory.tripped;
        } else {
            double& ratio = settings.ratios[tap_index_];
            ratio = std::max(tap_.min_ratio, std::min(ratio + move.steps * tap_.step, tap_.max_ratio));
        }
    }

  private:
    bool wants_other_mode(const Reading& reading, const Memory& memory) const {
        if (remote_ || !(control_.reversible || control_.cogen)) {
            return false;
        }
        const double forward_kw = -winding_.kva(reading).real();
        return (memory.tripped ? forward_kw : -forward_kw) > control_.reverse_threshold_kw;
    }

    Complex coil_volts(const Reading& reading, const Meter& meter, int phase) const {
        const auto ends = build::coil_ends(transformer_, control_.winding - 1, phase);
        const bool is_wye = transformer_.windings[control_.winding - 1].connection == feeder::Connection::wye;
        const bool to_ground = &meter != &winding_ && is_wye;
        return meter.volts(reading, ends[0]) - (to_ground ? 0 : meter.volts(reading, ends[1]));
    }

    /// The relay's voltage, and the winding's own on the same scale.
    std::array<double, 2> relay_volts(const Reading& reading, const feeder::RegulatorSetting& setting) const {
        std::vector<double> magnitudes;
        for (int phase = 0; phase < transformer_.phases; ++phase) {
            magnitudes.push_back(std::abs(coil_volts(reading, remote_ ? *remote_ : winding_, phase)));
        }
        const int phase = chosen_phase(magnitudes, control_.pt_phase);
        if (remote_) {
            return {magnitudes[phase] / control_.remote_pt_ratio,
                    std::abs(coil_volts(reading, winding_, 0)) / control_.pt_ratio};
        }
        const Complex local = coil_volts(reading, winding_, phase) / control_.pt_ratio;
        const Complex current = -winding_.amps(reading, phase) / control_.ct_primary;
        const double relay = control_.forward.ldc_z != 0 ? std::abs(local) - setting.ldc_z * std::abs(current)
                                                         : std::abs(local - Complex(setting.r, setting.x) * current);
        return {relay, std::abs(local)};
    }

    std::optional<Move> move_into_band(const Reading& reading, const Memory& memory) const {
        const auto& setting = memory.tripped ? control_.reverse : control_.forward;
        const bool looks_back = memory.tripped && !control_.cogen;
        auto [relay, local] = relay_volts(reading, setting);
        relay /= looks_back ? reading.settings.ratios[tap_index_] : 1;
        const bool over_limit = control_.voltage_limit > 0 && local > control_.voltage_limit;
        if (!over_limit && std::abs(setting.vreg - relay) <= setting.band / 2) {
            return std::nullopt;
        }
        const auto& winding = transformer_.windings[control_.winding - 1];
        const double boost = (over_limit ? control_.voltage_limit - local : setting.vreg - relay) * control_.pt_ratio /
                             build::leg_volts(winding.kv, transformer_.phases, winding.connection);
        const double urgency = 2 * std::abs(control_.forward.vreg - relay) / control_.forward.band;
        return tap_move(reading.settings, control_.tap_winding != control_.winding || looks_back ? -boost : boost,
                        control_.delay / (control_.inverse_time ? std::min(urgency, 10.0) : 1));
    }

    std::optional<Move> move_to_neutral(const Settings& settings) const {
        return tap_move(settings, 1 - settings.ratios[tap_index_], control_.tap_delay);
    }

    std::optional<Move> tap_move(const Settings& settings, double change, double delay) const {
        const double taps = std::nearbyint(std::abs(change) / tap_.step);
        const double ratio = settings.ratios[tap_index_];
        const double room = change > 0 ? tap_.max_ratio - ratio : ratio - tap_.min_ratio;
        if (!(taps >= 1) || room < 1e-9) {
            return std::nullopt;
        }
        // In OpenDSS's order of operations, whose rounding decides when 70% is a whole number.
        const double most = std::trunc(0.7 * (taps * tap_.step) / tap_.step);
        const int steps = static_cast<int>(std::clamp<double>(most, 1, control_.max_tap_change));
        return Move{delay, change > 0 ? steps : -steps};
    }

    const feeder::RegControl& control_;
    const feeder::Transformer& transformer_;
    int tap_index_;
    const Tap& tap_;
    Meter winding_;
    std::optional<Meter> remote_;
};

} // namespace

void add_regulators(SwitchingControls& controls, const Feeder& feeder, const Network& network) {
    for (const auto& control : feeder.reg_controls) {
        const auto tap = std::ranges::find_if(network.taps, [&](const Tap& candidate) {
            return candidate.transformer == feeder.transformers[control.transformer].name &&
                   candidate.winding == control.tap_winding;
        });
        if (control.enabled && control.max_tap_change > 0 && tap != network.taps.end() && tap->step > 0) {
            const int index = static_cast<int>(tap - network.taps.begin());
            controls.push_back(std::make_unique<Regulator>(feeder, network, control, index));
        }
    }
}

} // namespace voltcone::controls
