#include "solver/discrete/plan_of_study.hpp"

#include "model/study/regulators.hpp"
#include "model/study/selection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace voltcone::discrete {
namespace {

constexpr double grid_tolerance = 1e-6; // Of a position.
constexpr double max_position = 1000;

/// What the study says of one switch; a later table overrides an earlier one.
struct Rules {
    double move_cost = 0;
    std::optional<std::int64_t> max_changes;
    std::optional<std::int64_t> initial{};
    Origin origin{};

    template <class Table>
    void take(const Table& table) {
        max_changes = table.max_changes ? table.max_changes : max_changes;
        initial = table.initial ? table.initial : initial;
        origin = table.origin;
    }
};

/// `present` may lie outside the range that the study allows.
void apply(const Rules& rules, const Study& study, const std::string& name, int present, Switch& device) {
    device.move_cost = rules.move_cost / (base_kva * study.step_hours());
    device.budget = rules.max_changes;
    device.start = rules.initial;
    if (!device.start && study.controls.initial == InitialPosition::present) {
        device.start = present;
    }
    device.present = std::clamp(device.start.value_or(present), device.low, device.high);
    if (device.start && device.budget && std::abs(*device.start - device.present) > *device.budget) {
        throw InputError(rules.origin, name,
                         fmt::format("it starts at position {}, and {} changes do not bring it within {} to {}",
                                     *device.start, *device.budget, device.low, device.high));
    }
}

Switch regulator_switch(const PreparedStudy& prepared, const Regulator& regulator) {
    const Study& study = prepared.study;
    const Tap& first = prepared.network().taps[regulator.taps.front()];
    const std::string name = "transformer." + first.transformer;
    Rules rules{study.objective.tap_change, study.controls.max_tap_changes};
    rules.origin =
        std::ranges::find(prepared.feeder.transformers, first.transformer, &feeder::Transformer::name)->origin;
    for (const RegulatorTable& table : study.regulator) {
        const std::vector<bool> chosen = taps_named_by(table, prepared.feeder, prepared.network());
        if (std::ranges::any_of(regulator.taps, [&](int tap) { return chosen[tap]; })) {
            rules.take(table);
        }
    }
    double ratio = 0;
    for (const int tap : regulator.taps) {
        ratio += prepared.problem.settings.ratios[tap] / static_cast<double>(regulator.taps.size());
        if (std::abs(prepared.network().taps[tap].step - first.step) > grid_tolerance * first.step) {
            throw InputError(rules.origin, name, "it is ganged with a regulator whose steps have another size");
        }
    }
    const double low = std::ceil((regulator.min_ratio - 1) / first.step - grid_tolerance);
    const double high = std::floor((regulator.max_ratio - 1) / first.step + grid_tolerance);
    if (!(first.step > 0 && -low <= max_position && high <= max_position)) {
        throw InputError(rules.origin, name,
                         fmt::format("its range must lie within {} whole steps of ratio 1; check NumTaps, or give it "
                                     "fixed = true in a [[regulator]] table",
                                     max_position));
    }
    if (low > high) {
        throw InputError(rules.origin, name,
                         fmt::format("no whole number of steps of {:g} from ratio 1 lies within {:g} to {:g}",
                                     first.step, regulator.min_ratio, regulator.max_ratio));
    }
    Switch device;
    device.taps = regulator.taps;
    device.step = first.step;
    device.low = static_cast<int>(low);
    device.high = static_cast<int>(high);
    const double present = std::clamp(std::round((ratio - 1) / first.step), -max_position, max_position);
    apply(rules, study, name, static_cast<int>(present), device);
    return device;
}

/// Per [[capacitor]] table and bank: whether it names that bank.
using Choices = std::vector<std::vector<bool>>;

Switch bank_switch(const PreparedStudy& prepared, const Choices& chosen, std::vector<int> banks) {
    const Study& study = prepared.study;
    const CapacitorBank& first = prepared.network().capacitors[banks.front()];
    const std::string name = "capacitor." + first.name;
    Rules rules{study.objective.capacitor_change, study.controls.max_capacitor_changes};
    for (std::size_t table = 0; table < chosen.size(); ++table) {
        if (std::ranges::any_of(banks, [&](int bank) { return chosen[table][bank]; })) {
            rules.take(study.capacitor[table]);
        }
    }
    double closed = 0;
    for (const int bank : banks) {
        closed += static_cast<double>(std::ranges::count(prepared.problem.settings.closed[bank], true));
        if (prepared.network().capacitors[bank].steps != first.steps) {
            throw InputError(rules.origin, name, "it is ganged with a bank that has another number of steps");
        }
    }
    if (rules.initial.value_or(0) > first.steps) {
        throw InputError(rules.origin, name, fmt::format("initial is more than its {} steps", first.steps));
    }
    const int present = static_cast<int>(std::lround(closed / static_cast<double>(banks.size())));
    Switch device;
    device.banks = std::move(banks);
    device.high = first.steps;
    apply(rules, study, name, present, device);
    return device;
}

void add_banks(const PreparedStudy& prepared, SwitchingPlan& plan) {
    std::vector<std::string> names;
    for (const CapacitorBank& bank : prepared.network().capacitors) {
        names.push_back(bank.name);
    }
    std::vector<int> groups(names.size());
    std::iota(groups.begin(), groups.end(), 0);
    std::vector<bool> fixed(names.size(), prepared.study.controls.capacitors == CapacitorMode::fixed);
    Choices chosen;
    for (const CapacitorTable& table : prepared.study.capacitor) {
        chosen.push_back(select_names(table.name, names, table.origin, "capacitor"));
        if (table.ganged) {
            join_groups(groups, chosen.back());
        }
        for (std::size_t bank = 0; bank < names.size(); ++bank) {
            fixed[bank] = fixed[bank] || (table.fixed && chosen.back()[bank]);
        }
    }
    std::map<int, std::vector<int>> members;
    for (int bank = 0; bank < std::ssize(names); ++bank) {
        if (!fixed[bank] && prepared.network().capacitors[bank].steps > 0) {
            members[groups[bank]].push_back(bank);
        }
    }
    for (auto& [group, banks] : members) {
        plan.switches.push_back(bank_switch(prepared, chosen, std::move(banks)));
    }
}

} // namespace

SwitchingPlan plan_of_study(const PreparedStudy& prepared) {
    const Study& study = prepared.study;
    SwitchingPlan plan;
    plan.steps_per_period = static_cast<int>(std::clamp(
        std::round(study.controls.switching_minutes / study.horizon.minutes), 1.0, static_cast<double>(max_steps)));
    if (study.has_whole_taps()) {
        for (const Regulator& regulator : prepared.regulators) {
            plan.switches.push_back(regulator_switch(prepared, regulator));
        }
    }
    add_banks(prepared, plan);
    return plan;
}

} // namespace voltcone::discrete
