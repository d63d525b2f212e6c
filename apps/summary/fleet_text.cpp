#include "apps/summary/fleet_text.hpp"

#include "apps/summary/text_table.hpp"
#include "model/study/zip_loads.hpp"

#include <array>
#include <map>
#include <numeric>

namespace voltcone::cli {
namespace {

std::string kvar_text(const Capability& set) {
    return fmt::format("{:g} to {:g} kvar", set.min_reactive * base_kva + 0.0, set.max_reactive * base_kva);
}

std::string power_text(const Capability& set) {
    return fmt::format("{:g} to {:g} kW, {}", set.min_real * base_kva, set.max_real * base_kva, kvar_text(set));
}

std::string cost_text(const ConvexCost& cost) {
    std::string text = fmt::format("{:g} per kWh", cost.linear);
    text += cost.constant != 0 ? fmt::format(" + {:g} per hour", cost.constant * base_kva) : "";
    text += cost.quadratic != 0 ? fmt::format(" + {:g} per kW squared and hour", cost.quadratic / base_kva) : "";
    for (const ConvexCost::Kink& kink : cost.kinks) {
        text += fmt::format(" + {:g} per kWh above {:g} kW", kink.rise, kink.at * base_kva);
    }
    return text;
}

std::string zip_rows(const PreparedStudy& prepared) {
    std::map<std::array<double, 7>, std::int64_t> counts;
    for (const feeder::Load& load : zip_loads(prepared.study, prepared.feeder)) {
        ++counts[load.zipv];
    }
    std::string text;
    for (const auto& [zip, count] : counts) {
        text += table_row("ZIP loads", fmt::format("{} with {:g}, {:g}, {:g} for kW and {:g}, {:g}, {:g} for kvar",
                                                   count, zip[0], zip[1], zip[2], zip[3], zip[4], zip[5]));
    }
    return text;
}

} // namespace

std::string fleet_rows(const PreparedStudy& prepared) {
    const Fleet& fleet = prepared.fleet;
    const double hours = prepared.study.step_hours();
    const double kwh = base_kva * hours;
    std::string text = zip_rows(prepared);
    const auto add = [&](std::string_view kind, const Fleet::Member& member, const std::string& details) {
        text += table_row("Dispatched", fmt::format("{} {}: {}", kind, member.name, details));
    };
    for (const Fleet::Generator& generator : fleet.generators) {
        add("generator", generator,
            fmt::format("{}, costing {}", power_text(generator.capability), cost_text(generator.cost)));
    }
    for (const Fleet::Storage& unit : fleet.storage) {
        const Store& store = unit.store;
        add("storage", unit,
            fmt::format("{}, {:g} to {:g} kWh, from {:g} to at least {:g}, {:g}% in and {:g}% out",
                        power_text(unit.capability), store.low * kwh, store.high * kwh, store.initial * kwh,
                        store.final_low * kwh, 100 * store.charge_efficiency, 100 * store.discharge_efficiency));
    }
    for (const Fleet::Flexible& load : fleet.flexible) {
        add("flexible load", load,
            fmt::format("{:g} kWh within {:g} hours, at up to {:g} kW", load.store.final_low * kwh,
                        std::accumulate(load.open.begin(), load.open.end(), 0.0) * hours,
                        load.capability.apparent * base_kva));
    }
    for (const Fleet::Svc& svc : fleet.svcs) {
        add("SVC", svc, kvar_text(svc.capability) + ", " + counted(std::ssize(svc.slopes), "slope"));
    }
    return fleet.source_cost ? text + table_row("Source cost", cost_text(*fleet.source_cost) + ", from gencost") : text;
}

} // namespace voltcone::cli
