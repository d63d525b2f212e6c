#include "model/study/study.hpp"

#include "model/study/keys.hpp"
#include "model/study/scenarios.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

std::string toml_string(std::string_view text) {
    std::string result = "\"";
    for (const char c : text) {
        if (static_cast<unsigned char>(c) < 0x20 || c == 0x7f) {
            result += fmt::format("\\u{:04x}", static_cast<int>(c));
        } else {
            result += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
        }
    }
    return result + '"';
}

/// A key's value in TOML, or nothing for a key that is not set.
struct ValueText {
    std::string operator()(const bool* value) const { return *value ? "true" : "false"; }
    std::string operator()(const Names* value) const {
        std::string text;
        for (const std::string& name : *value) {
            text += (text.empty() ? "[" : ", ") + toml_string(name);
        }
        return text.empty() ? text : text + "]";
    }
    std::string operator()(const std::int64_t* value) const { return fmt::format("{}", *value); }
    template <class Value>
    std::string operator()(const std::optional<Value>* value) const {
        return *value ? (*this)(&**value) : "";
    }
    std::string operator()(const Numbers& list) const {
        std::string text;
        for (const double value : *list.values) {
            text += fmt::format("{}{}", text.empty() ? "[" : ", ", value);
        }
        return text.empty() ? text : text + "]";
    }
    std::string operator()(const double* value) const { return fmt::format("{}", *value); }
    std::string operator()(const Range* value) const { return fmt::format("[{}, {}]", value->low, value->high); }
    std::string operator()(const std::string* value) const { return value->empty() ? "" : toml_string(*value); }
    std::string operator()(const Choice& value) const { return toml_string(value.names[value.get()]); }
    std::string operator()(const std::filesystem::path* value) const {
        return value->empty() ? "" : toml_string(std::filesystem::weakly_canonical(absolute(*value)).string());
    }
};

std::string write_keys(const std::vector<Key>& keys) {
    std::string text;
    std::string open_table;
    for (const Key& key : keys) {
        const auto dot = key.name.rfind('.');
        const bool is_nested = dot != std::string::npos;
        if (is_nested && key.name.substr(0, dot) != open_table) {
            open_table = key.name.substr(0, dot);
            text += fmt::format("\n[{}]\n", open_table);
        }
        if (const std::string value = std::visit(ValueText{}, key.value); !value.empty()) {
            text += fmt::format("{} = {}\n", key.name.substr(is_nested ? dot + 1 : 0), value);
        }
    }
    return text;
}

/// Refuses what counts the steps of continuous taps.
void check_continuous_taps(const Study& study) {
    const auto refuse = [](const Origin& origin, const std::string& key) {
        throw InputError(origin, key, "continuous taps have no steps to count; use controls.taps = \"discrete\"");
    };
    if (study.objective.tap_change > 0) {
        refuse(study.origin_of("objective.tap_change"), "objective.tap_change");
    }
    if (study.controls.max_tap_changes) {
        refuse(study.origin_of("controls.max_tap_changes"), "controls.max_tap_changes");
    }
    for (const RegulatorTable& table : study.regulator) {
        if (table.max_changes) {
            refuse(table.origin, "regulator.max_changes");
        }
    }
}

/// An empty bus would pass for none.
template <class Table>
void require_buses(const Study& study, const std::vector<Table>& tables, std::string_view kind) {
    for (std::size_t index = 0; index < tables.size(); ++index) {
        if (const std::string key = fmt::format("{}.{}.bus", kind, index);
            study.has(key) && tables[index].bus.empty()) {
            throw InputError(study.origin_of(key), key, "it is empty");
        }
    }
}

void check_switching_minutes(const Study& study) {
    const std::string key = "controls.switching_minutes";
    const double steps = study.controls.switching_minutes / study.horizon.minutes;
    if (std::abs(steps - std::round(steps)) > 1e-9 * steps) {
        throw InputError(study.origin_of(key), key,
                         fmt::format("{} is not a whole number of steps of {} minutes",
                                     study.controls.switching_minutes, study.horizon.minutes));
    }
    if (steps > 1.5 && study.controls.taps == TapMode::continuous) {
        throw InputError(study.origin_of(key), key,
                         "continuous taps move at every step; use controls.taps = \"discrete\"");
    }
}

void check_robust(const Study& study) {
    const auto refuse = [&](const std::string& key, const std::string& cause) {
        throw InputError(study.origin_of(key), key, cause);
    };
    if (!study.robust.enabled && study.robust.inverters == Recourse::held) {
        refuse("robust.inverters", "it has no effect unless robust.enabled is true");
    }
    if (study.robust.enabled && study.objective.peak_voltage > 0) {
        refuse("objective.peak_voltage", "a robust schedule cannot weigh each scenario's own peaks; use "
                                         "objective.voltage_band, or ZIP loads and the source's energy");
    }
    if (study.robust.enabled && study.solver.method == Method::consensus) {
        refuse("solver.method", "consensus solves one scenario at a time, and cannot find a robust schedule");
    }
}

} // namespace

void validate(const Study& study) {
    if (study.controls.taps == TapMode::continuous) {
        check_continuous_taps(study);
    }
    check_switching_minutes(study);
    require_buses(study, study.generator, "generator");
    require_buses(study, study.storage, "storage");
    if (!study.objective.sweep.empty() && study.objective.peak_voltage == 0) {
        throw InputError(study.origin_of("objective.sweep"), "objective.sweep",
                         "it weighs objective.peak_voltage against energy, so that must be above 0");
    }
    check_robust(study);
    check_scenario_keys(study);
    check_scenario_count(study);
}

std::string to_toml(Study study) {
    std::string text = write_keys(keys_of(study));
    for (const TableList& list : lists_of(study)) {
        for (std::size_t index = 0; index < list.size(); ++index) {
            text += fmt::format("\n[[{}]]\n{}", list.name, write_keys(list.keys(index)));
        }
    }
    return text;
}

} // namespace voltcone
