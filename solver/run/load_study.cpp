#include "solver/run/load_study.hpp"

#include "model/build/build_network.hpp"
#include "model/read_feeder.hpp"
#include "model/study/added_devices.hpp"
#include "model/study/added_pv.hpp"
#include "model/study/regulators.hpp"
#include "model/study/scenario_factors.hpp"
#include "model/study/topologies.hpp"
#include "solver/compensator/controllers.hpp"
#include "solver/controls/controlled_flow.hpp"
#include "solver/discrete/plan_of_study.hpp"
#include "solver/run/scenario_reader.hpp"

#include <algorithm>

namespace voltcone {
namespace {

void add_devices(Study& study, Feeder& feeder) {
    if (!adds_devices(study)) {
        return;
    }
    // Devices are placed on the first topology, as the feeder without any may have islands.
    const std::vector<feeder::Line> lines = feeder.lines;
    if (!study.topology.empty()) {
        set_switches(study.topology.front(), feeder);
    }
    const Network network = build_network(feeder);
    const FlowResult flow = ControlledFlow(feeder, network).base_case();
    const auto voltage = flow.converged ? flow.voltage : std::span<const Complex>();
    add_pv_systems(feeder, study.pv, network, voltage);
    add_dispatched_devices(feeder, study, network, voltage);
    feeder.lines = lines;
}

bool holds_voltage(const feeder::Device& generator) {
    return generator.model == 3;
}

bool controls_are_on(const Feeder& feeder) {
    return feeder.options.control_mode != feeder::Options::ControlMode::off;
}

void warn(PreparedStudy& prepared, const std::string& text) {
    prepared.warnings.push_back({{prepared.study.feeder.string()}, text});
}

void hold_generators(PreparedStudy& prepared, const FlowResult& base) {
    const auto elements = prepared.elements();
    for (int device = 0; device < std::ssize(elements); ++device) {
        if (prepared.network().devices[device].kind == Device::Kind::generator && holds_voltage(*elements[device]) &&
            std::ranges::count(prepared.problem.inverters, device) == 0) {
            prepared.held.push_back({device, base.power[device].imag()});
            warn(prepared, prepared.network().devices[device].name +
                               " does not hold its voltage in an optimisation: its vars stay as at the base load");
        }
    }
}

/// In the first topology.
void settle_at_base_load(PreparedStudy& prepared) {
    const Feeder& feeder = prepared.topology(0).feeder;
    if (controls_are_on(feeder) && !feeder.inv_controls.empty() &&
        (prepared.inverters.empty() || prepared.study.controls.inverters == InverterMode::fixed)) {
        warn(prepared, "InvControl does not act in an optimisation: fixed inverters keep the file's own settings");
    }
    const bool has_switching = controls_are_on(feeder) && !(feeder.reg_controls.empty() && feeder.cap_controls.empty());
    if (!has_switching && std::ranges::none_of(feeder.generators, holds_voltage)) {
        return;
    }
    const FlowResult base = ControlledFlow(feeder, prepared.topology(0).network()).base_case();
    if (!base.converged) {
        warn(prepared, "the power flow at the base load diverges, most at bus " + base.worst_bus +
                           ", so taps and capacitors stay as the file sets them");
        return;
    }
    prepared.problem.settings = base.settings;
    for (const std::string& control : base.hunting) {
        warn(prepared, control + " does not settle at the base load, and is held where it was stopped");
    }
    hold_generators(prepared, base);
}

} // namespace

PreparedStudy load_study(const std::filesystem::path& input, const std::vector<std::string>& overrides) {
    Study study = read_study(input, overrides);
    Feeder feeder = read_feeder(study.feeder, settle_controls);
    std::vector<SwitchedLine> switched = set_switches(study, feeder);
    add_devices(study, feeder);
    const auto file = study.scenarios.file.empty() ? nullptr : read_scenario_file(study.scenarios.file);
    PreparedStudy prepared = study.topology.empty() ? prepare_study(std::move(study), std::move(feeder), file)
                                                    : prepare_topologies(std::move(study), std::move(feeder), file);
    [[maybe_unused]] const ScenarioFactors checks_the_columns(prepared);
    prepared.switched = std::move(switched);
    return prepared;
}

void hold_controls(PreparedStudy& prepared) {
    settle_at_base_load(prepared);
    align_taps(prepared.problem.regulators, prepared.problem.settings);
    for (PreparedStudy& topology : prepared.topologies) {
        topology.problem.settings = prepared.problem.settings;
        topology.held = prepared.held;
    }
    // For the refusals of both, before any file is made.
    compensator::check_study(prepared, discrete::plan_of_study(prepared));
}

} // namespace voltcone
