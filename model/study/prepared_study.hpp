#pragma once

#include "model/feeder.hpp"
#include "model/problem.hpp"
#include "model/study/fleet.hpp"
#include "model/study/inverter_tables.hpp"
#include "model/study/profiles.hpp"
#include "model/study/scenarios.hpp"
#include "model/study/switches.hpp"
#include "model/study/voltage_indices.hpp"

#include <memory>
#include <vector>

namespace voltcone {

/// The reactive power that a device draws in every case of an optimisation.
struct HeldReactive {
    int device = 0;
    double power = 0;
};

class ScenarioFile;

/// Where the items of one topology lie among those of the whole study, which are the axes of the results.
struct Places {
    std::vector<int> nodes;
    std::vector<int> limits;
    std::vector<int> operating_limits;
};

/// A study with all that it names read, checked and converted.
///
/// With [[topology]] tables, only each topology(k) is solved. The study's own feeder and problem then have every line
/// closed that any topology closes, and serve to name all nodes and limits. Devices, inverters, taps, capacitors,
/// regulators and held settings are the same in all.
struct PreparedStudy {
    Study study;
    Feeder feeder; ///< Its last PV systems are those of Study::pv, then those of `phase_parts`.
    PhaseParts phase_parts;
    std::vector<SwitchedLine> switched;
    std::vector<ProfileRow> profiles;
    Problem problem;
    std::vector<int> inverters;        ///< The PV systems. Problem::inverters starts with them, unless they are fixed.
    std::vector<Regulator> regulators; ///< Those that may move: Problem::regulators, if they are continuous.
    std::vector<HeldReactive> held;
    IndexMeter meter;
    std::vector<feeder::Warning> warnings;
    Fleet fleet;                                       ///< Problem::inverters ends with these devices.
    std::shared_ptr<const ScenarioFile> scenario_file; ///< Null if the study names none.
    std::int64_t file_rows = 1;                        ///< The number of scenarios in it.
    std::vector<PreparedStudy> topologies;             ///< One for each [[topology]] table. They have none themselves.
    std::optional<Places> places;                      ///< Of an entry of `topologies`.

    const Network& network() const { return problem.network; }
    std::int64_t steps() const { return study.horizon.steps; }
    /// The study's scenarios, whichever of them are run.
    std::int64_t total_scenarios() const { return voltcone::scenario_count(study, file_rows); }
    /// A run has scenario_count() scenarios from this number on. Chunks and results count their cases from its first
    /// step; all else, CaseMaker included, takes a scenario's number in the study.
    std::int64_t first_scenario() const { return study.scenarios.only.value_or(0); }
    std::int64_t scenario_count() const { return study.scenarios.only ? 1 : total_scenarios(); }
    Scenario scenario(std::int64_t number) const { return scenario_of(study, number, file_rows); }
    int topology_count() const { return topologies.empty() ? 1 : static_cast<int>(topologies.size()); }
    const PreparedStudy& topology(int index) const { return topologies.empty() ? *this : topologies[index]; }
    const PreparedStudy& topology_of(std::int64_t number) const { return topology(scenario(number).topology); }
    std::int64_t case_count() const { return scenario_count() * steps(); }
    /// Whether stores of energy or the cost of the peak voltage tie the steps of a scenario together.
    bool is_coupled() const {
        return !fleet.storage.empty() || !fleet.flexible.empty() || study.objective.peak_voltage > 0;
    }
    /// The profile's; CaseMaker::price heeds the scenario file too.
    double price(std::int64_t step) const { return profiles.empty() ? 1 : profiles[step].price; }
    bool follows_shapes() const { return profiles.empty() && steps() > 1; }

    /// For each device of the network, its element in the feeder.
    std::vector<const feeder::Device*> elements() const;
};

/// Reads the profiles and states the problem, with taps and capacitors as the file leaves them. The feeder must
/// already have the study's devices.
PreparedStudy prepare_study(Study study, Feeder feeder, std::shared_ptr<const ScenarioFile> scenario_file = {});

} // namespace voltcone
