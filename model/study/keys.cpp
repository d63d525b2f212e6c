#include "model/study/keys.hpp"

namespace voltcone {
namespace {

constexpr Bounds not_negative{.least = 0, .most = 1e12};
constexpr Bounds positive{.least = 0, .most = 1e12, .least_excluded = true};
constexpr Bounds per_unit_voltage{.least = 0.1, .most = 2};
constexpr Bounds share{.least = 0, .most = 1, .least_excluded = true};
constexpr Bounds deviation{.least = 0, .most = 2};
constexpr Bounds changes{.least = 0, .most = 1e9};
constexpr Bounds any_sign{.least = -1e12, .most = 1e12};
constexpr Bounds zero_to_one{.least = 0, .most = 1};
constexpr bool required = true;

template <class Enum>
Choice choice(Enum& value, std::vector<std::string> names) {
    return {std::move(names), [&value] { return static_cast<std::size_t>(value); },
            [&value](std::size_t index) { value = static_cast<Enum>(index); }};
}

std::vector<Key> keys_of(AddedPv& pv) {
    return {
        {"name", &pv.name},
        {"bus", &pv.bus, {}, required},
        {"kw", &pv.kw, not_negative, required},
        {"kva", &pv.kva, positive, required},
        {"connection", choice(pv.connection, {"auto", "wye", "delta"})},
    };
}

std::vector<Key> keys_of(InverterTable& table) {
    return {
        {"name", &table.name, {}, required},
        {"min_power_factor", &table.min_power_factor, {0, 1}},
        {"independent_phases", &table.independent_phases},
    };
}

std::vector<Key> keys_of(RegulatorTable& table) {
    return {
        {"name", &table.name, {}, required},
        {"ganged", &table.ganged},
        {"fixed", &table.fixed},
        {"range", &table.range, {any_ratio.low, any_ratio.high}},
        {"initial", &table.initial, {-1000, 1000}},
        {"max_changes", &table.max_changes, changes},
    };
}

std::vector<Key> keys_of(CapacitorTable& table) {
    return {
        {"name", &table.name, {}, required},
        {"ganged", &table.ganged},
        {"fixed", &table.fixed},
        {"initial", &table.initial, {0, 1000}},
        {"max_changes", &table.max_changes, changes},
    };
}

std::vector<Key> keys_of(BandTable& table) {
    return {
        {"bus", &table.bus, {}, required},
        {"range", &table.range, per_unit_voltage, required},
    };
}

std::vector<Key> keys_of(BranchTable& table) {
    return {
        {"name", &table.name, {}, required},
        {"amps", &table.amps, not_negative},
        {"neutral_amps", &table.neutral_amps, not_negative},
        {"loss_kw", &table.loss_kw, not_negative},
    };
}

std::vector<Key> keys_of(LoadTable& table) {
    return {
        {"name", &table.name},
        {"class", &table.load_class},
        {"type", choice(table.type, {"zip", "residential", "commercial", "large_commercial", "industrial"})},
        {"zip", Numbers{&table.zip, 6}, {-100, 100}},
    };
}

std::vector<Key> device_keys(DeviceTable& table, bool needs_bus, const std::vector<Key>& others) {
    std::vector<Key> keys{
        {"name", &table.name},
        {"bus", &table.bus, {}, needs_bus},
        {"connection", choice(table.connection, {"auto", "wye", "delta"})},
    };
    keys.insert(keys.end(), others.begin(), others.end());
    return keys;
}

std::vector<Key> keys_of(GeneratorTable& table) {
    return device_keys(table, !required,
                       {
                           {"fixed", &table.fixed},
                           {"kw", &table.kw, any_sign},
                           {"kvar", &table.kvar, any_sign},
                           {"kva", &table.kva, positive},
                           {"min_power_factor", &table.min_power_factor, zero_to_one},
                           {"cost", &table.cost, any_sign},
                           {"quadratic_cost", &table.quadratic_cost, not_negative},
                       });
}

std::vector<Key> keys_of(StorageTable& table) {
    return device_keys(table, !required,
                       {
                           {"fixed", &table.fixed},
                           {"kw", &table.kw, positive},
                           {"kwh", &table.kwh, positive},
                           {"kva", &table.kva, positive},
                           {"kvar", &table.kvar, any_sign},
                           {"soc", &table.soc, zero_to_one},
                           {"initial_soc", &table.initial_soc, zero_to_one},
                           {"final_soc", &table.final_soc, zero_to_one},
                           {"charge_efficiency", &table.charge_efficiency, share},
                           {"discharge_efficiency", &table.discharge_efficiency, share},
                       });
}

std::vector<Key> keys_of(FlexibleTable& table) {
    return device_keys(table, required,
                       {
                           {"kwh", &table.kwh, positive, required},
                           {"kw", &table.kw, positive},
                           {"window", Numbers{&table.window, 2}, not_negative},
                           {"count", &table.count, {1, 1e9}},
                       });
}

std::vector<Key> keys_of(SvcTable& table) {
    return device_keys(table, required,
                       {
                           {"kvar", &table.kvar, any_sign, required},
                           {"slopes", Numbers{&table.slopes}, zero_to_one},
                           {"ganged", &table.ganged},
                       });
}

std::vector<Key> keys_of(TopologyTable& table) {
    return {{"name", &table.name, {}, required}, {"open", &table.open}, {"close", &table.close}};
}

template <class Entry>
TableList list(std::string name, std::vector<Entry>& entries) {
    return {std::move(name), [&entries] { return entries.size(); }, [&entries] { entries.clear(); },
            [&entries](const Origin& origin) { entries.emplace_back().origin = origin; },
            [&entries](std::size_t index) { return keys_of(entries[index]); }};
}

} // namespace

std::vector<Key> keys_of(Study& study) {
    return {
        {"feeder", &study.feeder, {}, required},
        {"switches.open", &study.switches.open},
        {"switches.close", &study.switches.close},
        {"horizon.steps", &study.horizon.steps, {1, max_steps}},
        {"horizon.minutes", &study.horizon.minutes, positive},
        {"horizon.profiles", &study.horizon.profiles},
        {"limits.voltage", &study.limits.voltage, per_unit_voltage},
        {"limits.voltage_elsewhere", &study.limits.voltage_elsewhere, per_unit_voltage},
        {"limits.voltage_across", &study.limits.voltage_across, per_unit_voltage},
        {"limits.current", &study.limits.current, not_negative},
        {"limits.neutral_amps", &study.limits.neutral_amps, not_negative},
        {"limits.line_loss_kw", &study.limits.line_loss_kw, not_negative},
        {"limits.unbalance_percent", &study.limits.unbalance_percent, {0, 100}},
        {"limits.source_power_factor", &study.limits.source_power_factor, zero_to_one},
        {"limits.capacitor_power_factor", &study.limits.capacitor_power_factor, zero_to_one},
        {"controls.inverters", choice(study.controls.inverters, {"fixed", "var", "var+curtail"})},
        {"controls.taps", choice(study.controls.taps, {"fixed", "continuous", "discrete", "compensator"})},
        {"controls.capacitors", choice(study.controls.capacitors, {"fixed", "discrete"})},
        {"controls.generators", choice(study.controls.generators, {"fixed", "dispatch"})},
        {"controls.storage", choice(study.controls.storage, {"fixed", "dispatch"})},
        {"controls.ganged", &study.controls.ganged},
        {"controls.switching_minutes", &study.controls.switching_minutes, not_negative},
        {"controls.initial", choice(study.controls.initial, {"free", "present"})},
        {"controls.max_tap_changes", &study.controls.max_tap_changes, changes},
        {"controls.max_capacitor_changes", &study.controls.max_capacitor_changes, changes},
        {"objective.source", &study.objective.source, not_negative},
        {"objective.losses", &study.objective.losses, not_negative},
        {"objective.tap_change", &study.objective.tap_change, not_negative},
        {"objective.capacitor_change", &study.objective.capacitor_change, not_negative},
        {"objective.voltage_band", &study.objective.voltage_band, not_negative},
        {"objective.voltage_deviation", &study.objective.voltage_deviation, not_negative},
        {"objective.curtailment", &study.objective.curtailment, not_negative},
        {"objective.peak_voltage", &study.objective.peak_voltage, not_negative},
        {"objective.sweep", Numbers{&study.objective.sweep}, zero_to_one},
        {"targets.band", &study.targets.band, per_unit_voltage},
        {"targets.reference", &study.targets.reference, per_unit_voltage},
        {"scenarios.count", &study.scenarios.count, {1, max_scenarios}},
        {"scenarios.seed", &study.scenarios.seed},
        {"scenarios.load_sigma", &study.scenarios.load_sigma, deviation},
        {"scenarios.solar_sigma", &study.scenarios.solar_sigma, deviation},
        {"scenarios.distribution", choice(study.scenarios.distribution, {"normal", "uniform"})},
        {"scenarios.load_interval", &study.scenarios.load_interval, {0, 1}},
        {"scenarios.solar_interval", &study.scenarios.solar_interval, {0, 1}},
        {"scenarios.load_common", &study.scenarios.load_common, {0, 1}},
        {"scenarios.solar_common", &study.scenarios.solar_common, {0, 1}},
        {"scenarios.corners", &study.scenarios.corners},
        {"scenarios.file", &study.scenarios.file},
        {"scenarios.only", &study.scenarios.only, {0, max_scenarios}},
        {"robust.enabled", &study.robust.enabled},
        {"robust.inverters", choice(study.robust.inverters, {"adapt", "held"})},
        {"compensator.set_point", &study.compensator.set_point, {.least = 1, .most = 1000, .ends_may_meet = true}},
        {"compensator.band", &study.compensator.band, {.least = 0.1, .most = 100, .ends_may_meet = true}},
        {"compensator.r", &study.compensator.r, {.least = -100, .most = 100, .ends_may_meet = true}},
        {"compensator.x", &study.compensator.x, {.least = -100, .most = 100, .ends_may_meet = true}},
        {"results.per_node", &study.results.per_node},
        {"solver.tap_boxes", &study.solver.tap_boxes, {0, 1e6}},
        {"solver.tolerance", &study.solver.tolerance, share},
        {"solver.gap", &study.solver.gap, share},
        {"solver.start", choice(study.solver.start, {"newton", "flow", "present"})},
        {"solver.method", choice(study.solver.method, {"auto", "benders", "descent", "consensus"})},
        {"solver.time_limit", &study.solver.time_limit, not_negative},
    };
}

std::vector<TableList> lists_of(Study& study) {
    return {list("pv", study.pv),
            list("inverter", study.inverter),
            list("regulator", study.regulator),
            list("capacitor", study.capacitor),
            list("band", study.band),
            list("branch", study.branch),
            list("load", study.load),
            list("generator", study.generator),
            list("storage", study.storage),
            list("flexible", study.flexible),
            list("svc", study.svc),
            list("topology", study.topology)};
}

} // namespace voltcone
