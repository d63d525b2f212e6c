// A regulator holds the voltage on its relay, |V / PT - (R + jX) I / CT| with I the current that leaves the winding,
// within band / 2 of vreg. Outside the band it moves 70% of the taps that would centre it, and at least one, as OpenDSS
// does in its static mode; so it comes to rest just inside the band rather than in the middle.
#include "solver/controls/regulator.hpp"

#include "model/build/transformer.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::controls {

RegulatorControl::RegulatorControl(const Feeder& feeder, const Network& network, const feeder::RegControl& control,
                                   int tap)
    : SwitchingControl("regcontrol." + control.name), control_(control),
      transformer_(feeder.transformers[control.transformer]), tap_index_(tap), tap_(network.taps[tap]),
      winding_(feeder, network, {feeder::ElementReference::Kind::transformer, control.transformer}, control.winding - 1,
               name(), control.origin) {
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

std::optional<Move> RegulatorControl::sample(const Reading& reading, const Memory& memory, double /*hour*/) const {
    return decide(measure(reading), control_.forward, reading.settings.ratios[tap_index_], memory);
}

void RegulatorControl::apply(const Move& move, double /*hour*/, Settings& settings, Memory& memory) const {
    if (move.steps == 0) {
        memory.tripped = !memory.tripped;
    } else {
        double& ratio = settings.ratios[tap_index_];
        ratio = std::max(tap_.min_ratio, std::min(ratio + move.steps * tap_.step, tap_.max_ratio));
    }
}

Complex RegulatorControl::coil_volts(const Reading& reading, const Meter& meter, int phase) const {
    const auto ends = build::coil_ends(transformer_, control_.winding - 1, phase);
    const bool is_wye = transformer_.windings[control_.winding - 1].connection == feeder::Connection::wye;
    const bool to_ground = &meter != &winding_ && is_wye;
    return meter.volts(reading, ends[0]) - (to_ground ? 0 : meter.volts(reading, ends[1]));
}

RelayInput RegulatorControl::measure(const Reading& reading) const {
    std::vector<double> magnitudes;
    for (int phase = 0; phase < transformer_.phases; ++phase) {
        magnitudes.push_back(std::abs(coil_volts(reading, remote_ ? *remote_ : winding_, phase)));
    }
    const int phase = chosen_phase(magnitudes, control_.pt_phase);
    if (remote_) {
        return {coil_volts(reading, winding_, 0) / control_.pt_ratio, 0, magnitudes[phase] / control_.remote_pt_ratio};
    }
    return {coil_volts(reading, winding_, phase) / control_.pt_ratio,
            -winding_.amps(reading, phase) / control_.ct_primary, 0, has_modes() ? -winding_.kva(reading).real() : 0};
}

std::optional<Move> RegulatorControl::decide(const RelayInput& input, const feeder::RegulatorSetting& forward,
                                             double ratio, const Memory& memory) const {
    const auto move = memory.tripped && control_.reverse_neutral ? tap_move(ratio, 1 - ratio, control_.tap_delay)
                                                                 : move_into_band(input, forward, ratio, memory);
    const bool wants_other_mode =
        has_modes() && (memory.tripped ? input.forward_kw : -input.forward_kw) > control_.reverse_threshold_kw;
    if (wants_other_mode && !(move && move->delay <= control_.reverse_delay)) {
        return Move{control_.reverse_delay, 0};
    }
    return move;
}

std::optional<Move> RegulatorControl::move_into_band(const RelayInput& input, const feeder::RegulatorSetting& forward,
                                                     double ratio, const Memory& memory) const {
    const auto& setting = memory.tripped ? control_.reverse : forward;
    const bool looks_back = memory.tripped && !control_.cogen;
    const auto size = [](Complex z) { return std::sqrt(z.real() * z.real() + z.imag() * z.imag()); };
    const double local = size(input.volts);
    double relay = input.remote;
    if (!remote_) {
        relay = forward.ldc_z != 0 ? local - setting.ldc_z * size(input.current)
                                   : size(input.volts - Complex(setting.r, setting.x) * input.current);
    }
    relay /= looks_back ? ratio : 1;
    const bool over_limit = control_.voltage_limit > 0 && local > control_.voltage_limit;
    if (!over_limit && std::abs(setting.vreg - relay) <= setting.band / 2) {
        return std::nullopt;
    }
    const auto& winding = transformer_.windings[control_.winding - 1];
    const double boost = (over_limit ? control_.voltage_limit - local : setting.vreg - relay) * control_.pt_ratio /
                         build::leg_volts(winding.kv, transformer_.phases, winding.connection);
    const double urgency = 2 * std::abs(forward.vreg - relay) / forward.band;
    return tap_move(ratio, control_.tap_winding != control_.winding || looks_back ? -boost : boost,
                    control_.delay / (control_.inverse_time ? std::min(urgency, 10.0) : 1));
}

std::optional<Move> RegulatorControl::tap_move(double ratio, double change, double delay) const {
    const double taps = std::nearbyint(std::abs(change) / tap_.step);
    const double room = change > 0 ? tap_.max_ratio - ratio : ratio - tap_.min_ratio;
    if (!(taps >= 1) || room < 1e-9) {
        return std::nullopt;
    }
    // In OpenDSS's order of operations, whose rounding decides when 70% is a whole number.
    const double most = std::trunc(0.7 * (taps * tap_.step) / tap_.step);
    const int steps = static_cast<int>(std::clamp<double>(most, 1, control_.max_tap_change));
    return Move{delay, change > 0 ? steps : -steps};
}

int tap_of(const feeder::RegControl& control, const Feeder& feeder, const Network& network) {
    const auto tap = std::ranges::find_if(network.taps, [&](const Tap& candidate) {
        return candidate.transformer == feeder.transformers[control.transformer].name &&
               candidate.winding == control.tap_winding;
    });
    const bool acts = control.enabled && control.max_tap_change > 0 && tap != network.taps.end() && tap->step > 0;
    return acts ? static_cast<int>(tap - network.taps.begin()) : none;
}

void add_regulators(SwitchingControls& controls, const Feeder& feeder, const Network& network) {
    for (const auto& control : feeder.reg_controls) {
        if (const int tap = tap_of(control, feeder, network); tap != none) {
            controls.push_back(std::make_unique<RegulatorControl>(feeder, network, control, tap));
        }
    }
}

} // namespace voltcone::controls
