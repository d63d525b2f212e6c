#include "model/study/prepared_study.hpp"

#include "model/build/build_network.hpp"
#include "model/build/devices.hpp"
#include "model/study/enlist_fleet.hpp"
#include "model/study/limits.hpp"
#include "model/study/operating_limits.hpp"
#include "model/study/regulators.hpp"
#include "model/study/scenario_file.hpp"
#include "model/study/zip_loads.hpp"

#include <fmt/core.h>

namespace voltcone {
namespace {

/// If neither the study nor its profiles give a number of steps, the scenario file sets it.
void match_scenario_file(PreparedStudy& prepared) {
    const ScenarioFile& file = *prepared.scenario_file;
    Study& study = prepared.study;
    const Origin origin{file.header().file};
    if (!study.has("horizon.steps") && prepared.profiles.empty()) {
        study.horizon.steps = std::min(file.steps(), max_steps);
    }
    if (file.steps() > 1 && file.steps() < study.horizon.steps) {
        throw InputError(origin, "",
                         fmt::format("its scenarios have {} steps, but the study has {}; give a row for each step, or "
                                     "one for all",
                                     file.steps(), study.horizon.steps));
    }
    if (file.steps() > study.horizon.steps) {
        prepared.warnings.push_back({origin, fmt::format("the study uses only the first {} of each scenario's {} steps",
                                                         study.horizon.steps, file.steps())});
    }
    prepared.file_rows = file.scenarios();
    validate(study);
    check_scenario_count(study, prepared.file_rows);
}

void warn_of_scenarios(PreparedStudy& prepared) {
    const Study& study = prepared.study;
    if (study.scenarios.corners && study.scenarios.distribution == Distribution::uniform) {
        prepared.warnings.push_back({study.origin_of("scenarios.distribution"),
                                     "each corner is multiplied by uniform draws, which takes it past the intervals; "
                                     "for the corners alone, leave scenarios.distribution out"});
    }
}

} // namespace

std::vector<const feeder::Device*> PreparedStudy::elements() const {
    std::vector<const feeder::Device*> result;
    for (const feeder::ElementReference element : build::device_elements(feeder)) {
        result.push_back(&build::device_of(feeder, element));
    }
    return result;
}

PreparedStudy prepare_study(Study study, Feeder feeder, std::shared_ptr<const ScenarioFile> scenario_file) {
    PreparedStudy prepared;
    prepared.study = std::move(study);
    prepared.feeder = std::move(feeder);
    prepared.scenario_file = std::move(scenario_file);
    prepared.warnings = prepared.feeder.warnings;
    prepared.profiles = read_profiles(prepared.study, prepared.warnings);
    if (prepared.scenario_file) {
        match_scenario_file(prepared);
    }
    warn_of_scenarios(prepared);

    prepared.phase_parts = split_phases(prepared.study, prepared.feeder);
    set_zip_loads(prepared.study, prepared.feeder);

    Problem& problem = prepared.problem;
    problem.network = build_network(prepared.feeder, prepared.warnings);
    problem.settings = problem.network.settings;
    prepared.meter = IndexMeter(problem.network, prepared.feeder.balanced);
    problem.limits = voltage_limits(problem.network, prepared.study.limits);
    set_voltage_costs(prepared.study, problem.network, problem.limits);
    for (VoltageLimit& limit : operating_limits(prepared.study, prepared.feeder, problem.network, prepared.warnings)) {
        problem.limits.push_back(std::move(limit));
    }
    set_power_factors(prepared.study, prepared.feeder, prepared.phase_parts, problem.network);
    prepared.regulators = movable_regulators(prepared.study, prepared.feeder, problem.network);
    if (prepared.study.controls.taps == TapMode::continuous) {
        problem.regulators = prepared.regulators;
    }
    problem.newton_start = prepared.study.solver.start != Start::flow;
    problem.tolerance = prepared.study.solver.tolerance;
    problem.gap = prepared.study.solver.gap;
    for (int device = 0; device < std::ssize(problem.network.devices); ++device) {
        if (problem.network.devices[device].inverter) {
            prepared.inverters.push_back(device);
        }
    }
    if (prepared.study.controls.inverters != InverterMode::fixed) {
        problem.inverters = prepared.inverters;
    }
    enlist_fleet(prepared);
    return prepared;
}

} // namespace voltcone
