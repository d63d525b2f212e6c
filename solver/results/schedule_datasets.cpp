#include "solver/results/schedule_datasets.hpp"

#include "solver/results/datasets.hpp"
#include "solver/results/facts.hpp"

#include <algorithm>
#include <functional>

namespace voltcone {
namespace {

using robust::CommonStep;
using Values = std::vector<double>;

Values closed_states(const CommonStep& step) {
    Values states;
    for (const std::vector<bool>& bank : step.settings.closed) {
        states.insert(states.end(), bank.begin(), bank.end());
    }
    return states;
}

std::optional<robust::Setpoint> held_of(const CommonStep& step, std::size_t inverter) {
    return inverter < step.held.size() ? step.held[inverter] : std::nullopt;
}

Complex start_of(const CommonStep& step, std::size_t inverter) {
    return step.start.empty() ? Complex(no_value, no_value) : step.start[inverter] * base_kva;
}

double droop_figure(const CommonStep& step, std::size_t inverter, double Droop::*figure) {
    const auto droop = std::ranges::find(step.droops, static_cast<int>(inverter), &Droop::inverter);
    return droop == step.droops.end() ? no_value : *droop.*figure;
}

} // namespace

std::vector<std::string> dispatched_labels(const PreparedStudy& prepared) {
    std::vector<std::string> labels;
    for (const int device : prepared.problem.inverters) {
        labels.push_back(prepared.network().devices[device].name);
    }
    return labels;
}

void write_schedule(hdf5::File& file, const PreparedStudy& prepared, const robust::CommonSchedule& schedule) {
    using Step = const CommonStep&;
    const auto add = [&](const std::string& name, const char* units, const char* description, hdf5::Type type,
                         const char* dimension, const std::function<Values(Step)>& row) {
        Values all;
        for (Step step : schedule) {
            const Values values = row(step);
            all.insert(all.end(), values.begin(), values.end());
        }
        declare(file, "schedule_" + name, units, description, type, {"step", dimension});
        file.write("schedule_" + name, 0, all);
    };
    const auto add_by_device = [&](const char* name, const char* units, const char* description,
                                   double (*value)(Step, std::size_t)) {
        add(name, units, description, hdf5::Type::float64, "dispatched", [&](Step step) {
            Values values(prepared.problem.inverters.size());
            for (std::size_t k = 0; k < values.size(); ++k) {
                values[k] = value(step, k);
            }
            return values;
        });
    };
    add("tap", "pu", "ratio of the winding", hdf5::Type::float64, "tap_winding",
        [](Step step) { return step.settings.ratios; });
    add("capacitor_closed", "1", "1 if the step is closed", hdf5::Type::int8, "capacitor_step", closed_states);
    add_named_dimension(file, "dispatched", dispatched_labels(prepared));
    add_by_device("share", "1", "held share of the way from the least to the greatest real power",
                  [](Step step, std::size_t k) { return held_of(step, k).value_or(robust::Setpoint{no_value}).share; });
    add_by_device("kvar", "kvar", "held reactive power supplied", [](Step step, std::size_t k) {
        return held_of(step, k).value_or(robust::Setpoint{no_value, no_value}).reactive * base_kva;
    });
    add_by_device("start_kw", "kW", "real power at which a device that adapts starts",
                  [](Step step, std::size_t k) { return start_of(step, k).real(); });
    add_by_device("start_kvar", "kvar", "reactive power at which a device that adapts starts",
                  [](Step step, std::size_t k) { return start_of(step, k).imag(); });
    add_by_device("reference", "pu", "voltage at which a compensator supplies no vars",
                  [](Step step, std::size_t k) { return droop_figure(step, k, &Droop::reference); });
    add_by_device("slope", "pu", "fall of its voltage from no vars to its rating",
                  [](Step step, std::size_t k) { return droop_figure(step, k, &Droop::slope); });
}

} // namespace voltcone
