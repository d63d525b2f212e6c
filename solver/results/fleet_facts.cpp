#include "solver/results/fleet_facts.hpp"

#include "model/study/added_pv.hpp"
#include "model/study/zip_loads.hpp"
#include "solver/results/facts.hpp"

#include <array>

namespace voltcone {
namespace {

using Member = Fleet::Member;

template <class Kind>
Facts<Kind> describe_members(hdf5::File& file, const std::string& dimension, const std::vector<Kind>& members) {
    const auto end = [](double Capability::*which) {
        return [which](const Member& member) { return member.capability.*which * base_kva; };
    };
    return Facts<Kind>(file, dimension, members)
        .add("device", "1", "index of the device", &Member::device)
        .add("min_kw", "kW", "least real power that it may supply", end(&Capability::min_real))
        .add("max_kw", "kW", "most real power that it may supply", end(&Capability::max_real))
        .add("min_kvar", "kvar", "least reactive power that it may supply", end(&Capability::min_reactive))
        .add("max_kvar", "kvar", "most reactive power that it may supply", end(&Capability::max_reactive))
        .add("kva", "kVA", "most apparent power", end(&Capability::apparent));
}

void describe_dispatched(hdf5::File& file, const Fleet& fleet, double step_hours) {
    const auto kwh = [step_hours](double Store::*which) {
        return [=](const auto& member) { return member.store.*which * base_kva * step_hours; };
    };
    if (!fleet.generators.empty()) {
        describe_members(file, "generator", fleet.generators);
    }
    if (!fleet.storage.empty()) {
        describe_members(file, "storage", fleet.storage)
            .add("initial_kwh", "kWh", "energy stored before the first step", kwh(&Store::initial))
            .add("min_kwh", "kWh", "least energy stored", kwh(&Store::low))
            .add("max_kwh", "kWh", "most energy stored", kwh(&Store::high))
            .add("final_kwh", "kWh", "least energy stored after the last step", kwh(&Store::final_low));
    }
    if (!fleet.flexible.empty()) {
        describe_members(file, "flexible", fleet.flexible)
            .add("need_kwh", "kWh", "energy that it needs", kwh(&Store::final_low));
    }
    if (!fleet.svcs.empty()) {
        describe_members(file, "svc", fleet.svcs);
    }
}

void describe_added(hdf5::File& file, const PreparedStudy& prepared) {
    std::vector<int> added;
    for (const Member* member : prepared.fleet.members()) {
        if (member->added) {
            added.push_back(member->device);
        }
    }
    if (added.empty()) {
        return;
    }
    const std::vector<const feeder::Device*> elements = prepared.elements();
    add_items<int>(file, "added_device", added, [&](int device) { return prepared.network().devices[device].name; })
        .add("terminal", "1", "bus and nodes",
             [&](int device) { return terminal_name(prepared.feeder, elements[device]->terminal); })
        .add("phases", "1", "number of phases", [&](int device) { return elements[device]->phases; })
        .add("delta", "1", "1 if between phases",
             [&](int device) { return elements[device]->connection == feeder::Connection::delta; })
        .add("kv", "kV", "rated voltage, line to line for several phases",
             [&](int device) { return elements[device]->kv; })
        .add("vmin_pu", "pu", "lowest voltage of constant power", [&](int device) { return elements[device]->vmin_pu; })
        .add("vmax_pu", "pu", "highest voltage of constant power",
             [&](int device) { return elements[device]->vmax_pu; });
}

void describe_zip_loads(hdf5::File& file, const PreparedStudy& prepared) {
    using feeder::Load;
    const std::vector<Load> loads = zip_loads(prepared.study, prepared.feeder);
    if (loads.empty()) {
        return;
    }
    const Facts<Load> facts = add_items<Load>(file, "zip_load", loads, &Load::name)
                                  .add("vmin_pu", "pu", "lowest voltage of the polynomial", &Load::vmin_pu)
                                  .add("vmax_pu", "pu", "highest voltage of the polynomial", &Load::vmax_pu)
                                  .add("vlow_pu", "pu", "voltage under which it is an impedance", &Load::vlow_pu);
    constexpr std::array names{"zp", "ip", "pp", "zq", "iq", "pq"};
    for (std::size_t k = 0; k < names.size(); ++k) {
        facts.add(names[k], "1", k < 3 ? "share of real power" : "share of reactive power",
                  [k](const Load& load) { return load.zipv[k]; });
    }
}

} // namespace

void describe_fleet(hdf5::File& file, const PreparedStudy& prepared) {
    describe_dispatched(file, prepared.fleet, prepared.study.step_hours());
    describe_added(file, prepared);
    describe_zip_loads(file, prepared);
}

} // namespace voltcone
