// An inverter reads its reactive power, or a cap on its real power, from a curve of its voltage v. A generator that
// holds v at v0 asks for Q + (v0 - v) / s within its limits, where s is the rise of v per unit of its own Q; that
// equals Q just when v = v0 or when Q is at the limit that keeps it from v0.
#include "solver/controls/voltage_followers.hpp"

#include "model/build/curves.hpp"
#include "model/build/devices.hpp"
#include "solver/controls/meter.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace voltcone::controls {
namespace {

using Kind = feeder::ElementReference::Kind;
using Mode = feeder::InvControl::Mode;

constexpr double curve_width = 0.05; // The voltage over which a typical curve spans an inverter's rating.

void require_curves(const feeder::InvControl& control, const std::string& name) {
    const auto require = [&](bool needed, feeder::Reference curve, const std::string& property) {
        if (needed && !curve) {
            throw InputError(control.origin, name, "its mode needs " + property);
        }
    };
    const bool both = control.mode == Mode::volt_var_and_volt_watt;
    require(both || control.mode == Mode::volt_var, control.volt_var_curve, "VVC_Curve1");
    require(both || control.mode == Mode::volt_watt, control.volt_watt_curve, "VoltWatt_Curve");
    require(control.mode == Mode::watt_pf, control.watt_pf_curve, "WattPF_Curve");
    require(control.mode == Mode::watt_var, control.watt_var_curve, "WattVar_Curve");
}

/// An inverter's ratings and what it has to work with, in kW and kvar.
struct Unit {
    const feeder::Inverter& inverter;
    double rated_kw;
    double percent_cap;
    Availability available;
};

double watt_base(const Unit& unit, feeder::InvControl::WattAxis axis) {
    using Axis = feeder::InvControl::WattAxis;
    switch (axis) {
    case Axis::available:
        return std::abs(unit.available.panel);
    case Axis::pmpp:
        return unit.rated_kw;
    case Axis::percent_pmpp:
        return unit.rated_kw * unit.percent_cap / 100;
    default:
        return unit.inverter.kva;
    }
}

// Volt-watt control keeps the real power within what the rating leaves beside the vars that go with that power.
double kw_at_own_power_factor(const Unit& unit) {
    const auto& inverter = unit.inverter;
    if (inverter.kvar || inverter.watt_priority) {
        return infinity;
    }
    const double most_kvar = inverter.power_factor > 0 ? unit.available.max_supplied : unit.available.max_absorbed;
    return std::sqrt(std::max(std::pow(inverter.kva * inverter.power_factor, 2),
                              std::pow(inverter.kva, 2) - std::pow(most_kvar, 2)));
}

double kvar_of_share(const Unit& unit, double kw, double share, bool of_maximum) {
    const double maximum = share >= 0 ? unit.inverter.kvar_max : unit.inverter.kvar_max_absorbed;
    const double spare = std::sqrt(std::max(unit.inverter.kva * unit.inverter.kva - kw * kw, 0.0));
    return std::clamp(share, -1.0, 1.0) * (of_maximum ? maximum : spare);
}

} // namespace

VoltageFollowers::VoltageFollowers(const Feeder& feeder, const FlowModel& model)
    : feeder_(feeder), network_(model.network()) {
    if (feeder.options.control_mode != feeder::Options::ControlMode::off) {
        add_inverters();
    }
    add_generators(model);
}

void VoltageFollowers::add_inverters() {
    std::map<std::pair<Kind, int>, const feeder::InvControl*> controls;
    for (const auto& control : feeder_.inv_controls) {
        for (std::size_t k = 0; control.enabled && k < control.inverters.size(); ++k) {
            const auto element = control.inverters[k];
            const auto [entry, is_new] = controls.insert({{element.kind, element.index}, &control});
            if (!is_new && entry->second != &control) {
                throw InputError(control.origin, "invcontrol." + control.name,
                                 build::device_of(feeder_, element).name + " is already under invcontrol." +
                                     entry->second->name + "; CombiMode joins volt-var and volt-watt in one control");
            }
        }
    }
    const auto elements = build::device_elements(feeder_);
    for (int device = 0; device < std::ssize(elements); ++device) {
        if (const auto found = controls.find({elements[device].kind, elements[device].index});
            found != controls.end()) {
            const std::string name = "invcontrol." + found->second->name;
            require_curves(*found->second, name);
            const double kva = static_cast<const feeder::Inverter&>(build::device_of(feeder_, elements[device])).kva;
            if (kva > 0) {
                members_.push_back(
                    {name, device, curve_width * base_kva / kva, nullptr, found->second, elements[device]});
            }
        }
    }
}

void VoltageFollowers::add_generators(const FlowModel& model) {
    constexpr double nudge = 1e-3;
    constexpr double stiff = 1e-9;  // Under this sensitivity the source holds the voltage, not the generator.
    constexpr double typical = 0.1; // Stands in for a sensitivity that the feeder's own flow does not yield.
    std::optional<FlowBatch> flow;
    const auto elements = build::device_elements(feeder_);
    for (int device = 0; device < std::ssize(elements); ++device) {
        if (elements[device].kind != Kind::generator || feeder_.generators[elements[device].index].model != 3) {
            continue;
        }
        Member member{network_.devices[device].name,
                      device,
                      1,
                      &feeder_.generators[elements[device].index],
                      nullptr,
                      elements[device]};
        if (!flow) {
            flow.emplace(model);
        }
        const auto voltage_at = [&](Complex change) {
            flow->restart(0);
            flow->set_power(0, device, network_.devices[device].power + change);
            flow->solve();
            return voltage(member, *flow, 0);
        };
        const double raised = voltage_at({0, -nudge});
        const double sensitivity = (raised - voltage_at(0)) / nudge;
        member.weight = flow->converged(0) && std::isfinite(sensitivity) ? std::abs(sensitivity) : typical;
        if (member.weight > stiff) {
            members_.push_back(std::move(member));
        }
    }
}

Complex VoltageFollowers::wanted_power(const Member& member, const FlowBatch& flow, int lane,
                                       const DevicePowers& scheduled) const {
    const double v = voltage(member, flow, lane);
    if (member.generator == nullptr) {
        return -inverter_output(member, v, scheduled.available[member.device]);
    }
    const auto& generator = *member.generator;
    const double supplied = -flow.power(lane, member.device).imag() + (generator.voltage_pu - v) / member.weight;
    return {scheduled.power[member.device].real(),
            -std::max(generator.min_kvar / base_kva, std::min(supplied, generator.max_kvar / base_kva))};
}

double VoltageFollowers::voltage(const Member& member, const FlowBatch& flow, int lane) const {
    const auto& device = build::device_of(feeder_, member.element);
    const bool is_delta = device.connection == feeder::Connection::delta && device.phases > 1;
    std::vector<double> magnitudes;
    for (const int index : network_.devices[member.device].legs) {
        const Leg& leg = network_.legs[index];
        // OpenDSS's InvControl measures each phase to ground, whatever the connection.
        const Complex measured = member.curves == nullptr
                                     ? flow.leg_voltage(lane, index)
                                     : flow.voltage(lane, leg.from) * (is_delta ? std::numbers::sqrt3 : 1);
        magnitudes.push_back(std::abs(measured) / leg.rated_voltage);
    }
    return chosen_value(magnitudes, member.curves == nullptr ? feeder::phase_average : member.curves->monitored_phase);
}

Complex VoltageFollowers::inverter_output(const Member& member, double voltage, const Availability& available) const {
    const auto& control = *member.curves;
    const auto& inverter = static_cast<const feeder::Inverter&>(build::device_of(feeder_, member.element));
    const double to_kw = base_kva * inverter.phases / static_cast<double>(network_.devices[member.device].legs.size());
    const int index = member.element.index;
    const bool is_pv = member.element.kind == Kind::pv;
    Unit unit{inverter, is_pv ? feeder_.pv_systems[index].pmpp : feeder_.storage[index].kw_rated,
              is_pv ? feeder_.pv_systems[index].percent_pmpp : feeder_.storage[index].percent_kw_rated,
              scaled(available, to_kw)};
    const auto read = [&](feeder::Reference curve, double x) { return value_at(feeder_.curves[*curve], x); };

    double& kw = unit.available.real;
    const auto cap_curve = kw >= 0 ? control.volt_watt_curve : control.volt_watt_charging_curve;
    if ((control.mode == Mode::volt_watt || control.mode == Mode::volt_var_and_volt_watt) && cap_curve) {
        const double cap = std::max(read(cap_curve, voltage), 0.0) * watt_base(unit, control.watt_axis);
        kw = std::clamp(kw, -cap, cap);
    }
    double kvar = 0;
    switch (control.mode) {
    case Mode::volt_watt:
        kw = std::min(kw, kw_at_own_power_factor(unit));
        return own_output(inverter, unit.available) / to_kw;
    case Mode::watt_pf:
        kvar = kw == 0 ? 0 : reactive_at(kw, read(control.watt_pf_curve, kw / unit.rated_kw));
        break;
    case Mode::watt_var:
        kvar = kvar_of_share(unit, kw, read(control.watt_var_curve, kw / std::min(inverter.kva, unit.rated_kw)),
                             control.vars_of_maximum);
        break;
    default:
        kvar = kvar_of_share(unit, kw, read(control.volt_var_curve, voltage), control.vars_of_maximum);
    }
    return limited_output(inverter, unit.available, {kw, kvar}) / to_kw;
}

} // namespace voltcone::controls
