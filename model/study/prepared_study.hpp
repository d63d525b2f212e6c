#pragma once

#include "model/feeder.hpp"
#include "model/problem.hpp"
#include "model/study/fleet.hpp"
#include "model/study/inverter_tables.hpp"
#include "model/study/profiles.hpp"
#include "model/study/scenarios.hpp"
#include "model/study/switches.hpp"
#include "model/study/voltage_indices.hpp"

#include <vector>

namespace voltcone {

/// The reactive power that a device draws in every case of an optimisation.
struct HeldReactive {
    int device = 0;
    double power = 0;
};

/// A study with all that it names read, checked and converted.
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
    Fleet fleet; ///< Problem::inverters ends with these devices.

    const Network& network() const { return problem.network; }
    std::int64_t steps() const { return study.horizon.steps; }
    std::int64_t scenario_count() const { return voltcone::scenario_count(study); }
    std::int64_t case_count() const { return scenario_count() * steps(); }
    /// Whether stores of energy or the cost of the peak voltage tie the steps of a scenario together.
    bool is_coupled() const {
        return !fleet.storage.empty() || !fleet.flexible.empty() || study.objective.peak_voltage > 0;
    }
    double price(std::int64_t step) const { return profiles.empty() ? 1 : profiles[step].price; }
    bool follows_shapes() const { return profiles.empty() && steps() > 1; }

    /// For each device of the network, its element in the feeder.
    std::vector<const feeder::Device*> elements() const;
};

/// Reads the profiles and states the problem, with taps and capacitors as the file leaves them. The feeder must
/// already have the study's devices.
PreparedStudy prepare_study(Study study, Feeder feeder);

} // namespace voltcone
