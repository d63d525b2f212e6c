#include "model/study/inverter_tables.hpp"

#include "model/build/devices.hpp"
#include "model/study/selection.hpp"

#include <algorithm>
#include <numbers>

namespace voltcone {
namespace {

std::vector<bool> named_by(const InverterTable& table, const Feeder& feeder, const PhaseParts& parts) {
    std::vector<std::string> names;
    for (const feeder::PvSystem& system : feeder.pv_systems) {
        names.push_back(parts.contains(system.name) ? parts.at(system.name) : system.name);
    }
    return select_names(table.name, names, table.origin, "PV system");
}

feeder::PvSystem phase_of(const feeder::PvSystem& whole, int phase, const std::array<int, 2>& conductors) {
    feeder::PvSystem part = whole;
    part.name += "_" + std::to_string(phase + 1);
    part.phases = 1;
    part.terminal = {whole.terminal.bus, {whole.terminal.nodes[conductors[0]], whole.terminal.nodes[conductors[1]]}};
    part.kv /= whole.connection == feeder::Connection::wye ? std::numbers::sqrt3 : 1;
    for (double* rating : {&part.kva, &part.pmpp, &part.kvar_max, &part.kvar_max_absorbed}) {
        *rating /= whole.phases;
    }
    if (part.kvar) {
        *part.kvar /= whole.phases;
    }
    return part;
}

void split(Feeder& feeder, int index, const Origin& origin, PhaseParts& parts) {
    const feeder::PvSystem whole = feeder.pv_systems[index];
    feeder.pv_systems[index].enabled = false;
    const auto is_whole = [&](const feeder::ElementReference& element) {
        return element.kind == feeder::ElementReference::Kind::pv && element.index == index;
    };
    for (const std::array<int, 2>& conductors : build::closed_legs(whole)) {
        const feeder::PvSystem part = phase_of(whole, conductors[0], conductors);
        if (std::ranges::count(feeder.pv_systems, part.name, &feeder::PvSystem::name) > 0) {
            throw InputError(origin, "pvsystem." + whole.name,
                             "one of its phases would be named " + part.name + ", as another PV system is");
        }
        for (feeder::InvControl& control : feeder.inv_controls) {
            if (std::ranges::any_of(control.inverters, is_whole)) {
                control.inverters.push_back(
                    {feeder::ElementReference::Kind::pv, static_cast<int>(feeder.pv_systems.size())});
            }
        }
        parts[part.name] = whole.name;
        feeder.pv_systems.push_back(part);
    }
}

} // namespace

PhaseParts split_phases(const Study& study, Feeder& feeder) {
    PhaseParts parts;
    for (const InverterTable& table : study.inverter) {
        const std::vector<bool> chosen = named_by(table, feeder, parts);
        for (int index = 0; index < std::ssize(chosen); ++index) {
            const feeder::PvSystem& system = feeder.pv_systems[index];
            if (table.independent_phases && chosen[index] && system.enabled && system.phases > 1) {
                split(feeder, index, table.origin, parts);
            }
        }
    }
    return parts;
}

void set_power_factors(const Study& study, const Feeder& feeder, const PhaseParts& parts, Network& network) {
    const std::vector<feeder::ElementReference> elements = build::device_elements(feeder);
    for (const InverterTable& table : study.inverter) {
        const std::vector<bool> chosen = named_by(table, feeder, parts);
        for (std::size_t device = 0; device < elements.size(); ++device) {
            auto& rating = network.devices[device].inverter;
            if (rating && table.min_power_factor > 0 && elements[device].kind == feeder::ElementReference::Kind::pv &&
                chosen[elements[device].index]) {
                rating->min_power_factor = table.min_power_factor;
            }
        }
    }
}

} // namespace voltcone
