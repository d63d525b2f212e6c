#include "model/study/added_pv.hpp"

#include "model/study/placement.hpp"

namespace voltcone {

void add_pv_systems(Feeder& feeder, std::span<AddedPv> added, const Network& network,
                    std::span<const Complex> voltage) {
    std::set<std::string> taken = names_in(feeder.pv_systems);
    for (AddedPv& pv : added) {
        const DeviceTable table{{pv.name}, pv.bus, pv.connection, pv.origin};
        feeder::PvSystem system;
        connect(system, table, "pv", feeder, network, voltage);
        system.name = pv.name = choose_name(table, "pv", "PV system", taken);
        system.pmpp = pv.kw;
        system.kva = system.kvar_max = system.kvar_max_absorbed = pv.kva;
        feeder.pv_systems.push_back(std::move(system));
    }
}

std::string terminal_name(const Feeder& feeder, const feeder::Terminal& terminal) {
    std::string name = feeder.buses[terminal.bus].name;
    for (const int node : terminal.nodes) {
        name += "." + std::to_string(node);
    }
    return name;
}

} // namespace voltcone
