#include "model/build/cautions.hpp"

#include "model/build/devices.hpp"

#include <algorithm>

namespace voltcone::build {
namespace {

using ControlMode = feeder::Options::ControlMode;

bool ends_off_ground(const feeder::Device& device) {
    return std::ssize(device.terminal.nodes) > device.phases && device.terminal.nodes[device.phases] != 0;
}

void caution_of_load_neutrals(const Feeder& feeder, std::vector<feeder::Warning>& warnings) {
    const auto load = std::ranges::find_if(feeder.loads, [](const feeder::Load& candidate) {
        return candidate.enabled && candidate.connection == feeder::Connection::wye && ends_off_ground(candidate) &&
               candidate.neutral_ohms.real() >= 0;
    });
    if (load != feeder.loads.end()) {
        warnings.push_back(
            {load->origin, "load." + load->name +
                               ": Rneut and Xneut earth its neutral here, whereas in "
                               "OpenDSS their effect fades as the flow converges; a Reactor works in both"});
    }
}

void caution_of_measured_voltage(const Feeder& feeder, const feeder::InvControl& control,
                                 std::vector<feeder::Warning>& warnings) {
    using Mode = feeder::InvControl::Mode;
    const auto between_phases = std::ranges::find_if(control.inverters, [&](feeder::ElementReference element) {
        const auto& inverter = device_of(feeder, element);
        return inverter.enabled && inverter.phases == 1 && ends_off_ground(inverter) && inverter.terminal.nodes[1] <= 3;
    });
    if (control.enabled && control.mode != Mode::watt_pf && control.mode != Mode::watt_var &&
        between_phases != control.inverters.end()) {
        warnings.push_back(
            {control.origin, "invcontrol." + control.name + ": " + device_of(feeder, *between_phases).name +
                                 " lies between two phases, but as in OpenDSS its curves read the voltage "
                                 "of its first node to ground, over its kV"});
    }
}

} // namespace

void add_cautions(const Feeder& feeder, std::vector<feeder::Warning>& warnings) {
    caution_of_load_neutrals(feeder, warnings);
    const ControlMode mode = feeder.options.control_mode;
    if (mode == ControlMode::event || mode == ControlMode::time) {
        warnings.push_back({{}, "controls settle fully within each step, as with ControlMode=static"});
    }
    for (const auto& control : feeder.inv_controls) {
        if (mode != ControlMode::off) {
            caution_of_measured_voltage(feeder, control, warnings);
        }
    }
}

} // namespace voltcone::build
