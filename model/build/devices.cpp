#include "model/build/devices.hpp"

#include "model/build/responses.hpp"

#include <algorithm>

namespace voltcone::build {
namespace {

using feeder::Connection;
using Kind = feeder::ElementReference::Kind;

int response_index(Circuit& circuit, Response response) {
    const auto index = std::ranges::find(circuit.responses, response) - circuit.responses.begin();
    if (index == std::ssize(circuit.responses)) {
        circuit.responses.push_back(std::move(response));
    }
    return static_cast<int>(index);
}

template <class Element>
Device& add_device(Circuit& circuit, const Feeder& feeder, const Element& element, const char* prefix,
                   Device::Kind kind) {
    Device device;
    device.name = prefix + element.name;
    device.origin = element.origin;
    device.kind = kind;
    const bool is_zip = kind == Device::Kind::load && element.model != 1; // Only a study makes one of a balanced load.
    device.response =
        response_index(circuit, feeder.balanced && !is_zip            ? constant_power_response()
                                : feeder.options.loads_as_admittances ? constant_impedance_response()
                                                                      : response_of(element, device.name));
    const double volts = leg_volts(element.kv, element.phases, element.connection);
    if (!(volts > 0)) {
        throw InputError(element.origin, device.name, "its kV must be positive");
    }
    for (const auto& ends : closed_legs(element)) {
        int from = circuit.node(element.terminal, ends[0]);
        int to = circuit.node(element.terminal, ends[1]);
        if (from == to) {
            throw InputError(element.origin, device.name,
                             "both ends of its phase " + std::to_string(ends[0] + 1) + " are on the same node of bus " +
                                 feeder.buses[element.terminal.bus].name);
        }
        if (from == ground) {
            std::swap(from, to);
        }
        device.legs.push_back(static_cast<int>(circuit.legs.size()));
        circuit.legs.push_back({from, to, static_cast<int>(circuit.devices.size()), volts});
        circuit.ends_at_star.push_back(element.connection == Connection::wye);
    }
    return circuit.devices.emplace_back(std::move(device));
}

InverterRating rating_of(const feeder::PvSystem& pv, const Device& device) {
    const double scale = static_cast<double>(device.legs.size()) / pv.phases / base_kva;
    return {
        .apparent = pv.kva * scale, .max_supplied = pv.kvar_max * scale, .max_absorbed = pv.kvar_max_absorbed * scale};
}

} // namespace

std::vector<std::array<int, 2>> closed_legs(const feeder::Device& device) {
    const int phases = device.phases;
    std::vector<std::array<int, 2>> legs;
    for (int k = 0; k < phases; ++k) {
        const int other = device.connection == Connection::wye ? phases : (k + 1) % (phases < 3 ? phases + 1 : phases);
        if (!device.terminal.is_open(k) && !device.terminal.is_open(other)) {
            legs.push_back({k, other});
        }
    }
    return legs;
}

void add_devices(Circuit& circuit, const Feeder& feeder) {
    for (const auto [kind, index] : device_elements(feeder)) {
        if (kind == Kind::load) {
            const auto& load = feeder.loads[index];
            const Device& device = add_device(circuit, feeder, load, "load.", Device::Kind::load);
            if (load.connection == Connection::wye) {
                add_neutral_impedance(circuit, device.name, load.origin, load.terminal, load.phases, load.neutral_ohms);
            }
        } else if (kind == Kind::pv) {
            Device& device = add_device(circuit, feeder, feeder.pv_systems[index], "pvsystem.", Device::Kind::pv);
            device.inverter = rating_of(feeder.pv_systems[index], device);
        } else if (kind == Kind::generator) {
            add_device(circuit, feeder, feeder.generators[index], "generator.", Device::Kind::generator);
        } else {
            add_device(circuit, feeder, feeder.storage[index], "storage.", Device::Kind::storage);
        }
    }
}

const feeder::Device& device_of(const Feeder& feeder, feeder::ElementReference element) {
    switch (element.kind) {
    case Kind::pv:
        return feeder.pv_systems[element.index];
    case Kind::generator:
        return feeder.generators[element.index];
    case Kind::storage:
        return feeder.storage[element.index];
    default:
        return feeder.loads[element.index];
    }
}

std::vector<feeder::ElementReference> device_elements(const Feeder& feeder) {
    std::vector<feeder::ElementReference> elements;
    const auto collect = [&](const auto& list, Kind kind) {
        for (int index = 0; index < std::ssize(list); ++index) {
            if (list[index].enabled && !closed_legs(list[index]).empty()) {
                elements.push_back({kind, index});
            }
        }
    };
    collect(feeder.loads, Kind::load);
    collect(feeder.pv_systems, Kind::pv);
    collect(feeder.generators, Kind::generator);
    collect(feeder.storage, Kind::storage);
    return elements;
}

} // namespace voltcone::build
