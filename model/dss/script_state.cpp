#include "model/dss/script_state.hpp"

#include "model/dss/elapse.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>
#include <utility>

namespace voltcone::dss {
namespace {

constexpr std::uint64_t work_to_start_circuit = 20'000;
constexpr std::uint64_t work_to_settle = 20'000;

bool controls_are_on(const Circuit& circuit) {
    return circuit.header.options.control_mode != feeder::Options::ControlMode::off;
}

bool has_enabled(const ElementClass& type) {
    for (int index = 0; index < type.size(); ++index) {
        if (type.element(index).enabled) {
            return true;
        }
    }
    return false;
}

bool moves_settings(const Circuit& circuit) {
    return controls_are_on(circuit) && (has_enabled(circuit.of("regcontrol")) || has_enabled(circuit.of("capcontrol")));
}

bool runs_over_time(const Circuit& circuit) {
    return circuit.header.options.mode != feeder::Options::Mode::snapshot;
}

std::uint64_t work_to_elapse(const Circuit& circuit) {
    return std::uint64_t{4} * circuit.header.options.steps * circuit.of("storage").size();
}

} // namespace

Circuit& ScriptState::circuit() {
    if (!circuit_) {
        const Session::Place place(session);
        session.spend(work_to_start_circuit);
        circuit_ = std::make_unique<Circuit>("", default_hz, session);
    }
    return *circuit_;
}

void ScriptState::require_source() const {
    if (!has_source()) {
        session.fail("no circuit has been defined; is this the feeder's master file, with 'New Circuit.name' first?");
    }
}

void ScriptState::clear() {
    session.leave_object();
    circuit_.reset();
    active = {};
    other_mode.reset();
    pending_solve_.reset();
    bases_pending_ = frequency_set_late = false;
}

void ScriptState::start_circuit(std::string_view name) {
    if (has_source()) {
        session.warn("this circuit replaces the one before it");
        clear();
    }
    circuit().header.name = text::lower(name);
}

void ScriptState::calculate_voltage_bases() {
    circuit().notify(Event::admittances_built);
    for (feeder::Bus& bus : circuit_->buses) {
        bus.base_kv.reset();
    }
    circuit_->header.voltage_bases_calculated = true;
    circuit_->header.at_voltage_bases.reset();
    bases_pending_ = true;
}

void ScriptState::run_switch_controls() {
    if (controls_are_on(circuit())) {
        circuit_->notify(Event::controls_run);
    }
}

void ScriptState::solve() {
    const bool over_time = runs_over_time(circuit());
    if (over_time) {
        before_change();
    }
    circuit_->notify(Event::admittances_built);
    run_switch_controls();
    if (!other_mode && (over_time || moves_settings(*circuit_))) {
        pending_solve_ = session.origin;
    }
}

void ScriptState::keep_circuit_for_bases() {
    if (std::exchange(bases_pending_, false)) {
        // Controls have no part in the bases, and one that is not supported may yet be turned off.
        feeder::Options& options = circuit_->header.options;
        const auto mode = std::exchange(options.control_mode, feeder::Options::ControlMode::off);
        circuit_->header.at_voltage_bases = std::make_shared<const Feeder>(circuit_->assemble());
        options.control_mode = mode;
    }
}

void ScriptState::settle_controls() {
    constexpr std::string_view outcome = "taps and capacitors stay as they were before this Solve, since ";
    const bool over_time = runs_over_time(*circuit_);
    if ((over_time || !settle_) && moves_settings(*circuit_)) {
        session.warn(fmt::format("{}{}", outcome, over_time ? "it runs over time" : "it was not run"));
    }
    session.spend(work_to_settle + (over_time ? work_to_elapse(*circuit_) : 0));
    try {
        Feeder settled = circuit_->assemble();
        if (over_time) {
            elapse(settled);
        } else if (settle_) {
            settle_(settled);
            keep_circuit_for_bases();
        }
        circuit_->adopt(settled);
        circuit_->header.options.hour = settled.options.hour;
        for (const feeder::Warning& warning : settled.warnings) {
            session.warn(warning.text);
        }
    } catch (const InputError& error) {
        // The rest of the script may mend the circuit. If it does not, the same error comes again at the end.
        session.warn(fmt::format("{}the circuit could not be solved here: {}", outcome, error.what()));
    }
}

void ScriptState::before_change() {
    if (pending_solve_) {
        const Session::Place place(session);
        session.origin = *std::exchange(pending_solve_, std::nullopt);
        settle_controls();
    }
}

void ScriptState::before_change_of_bases() {
    before_change();
    keep_circuit_for_bases();
}

Feeder ScriptState::finish() {
    session.leave_object();
    require_source();
    run_switch_controls();
    Feeder feeder = circuit_->assemble();
    if (other_mode) {
        session.origin = other_mode->first;
        session.warn(fmt::format("the script ends in mode {}; it is read as a snapshot", other_mode->second));
    }
    feeder.skipped_commands = skipped_commands;
    for (auto& [origin, text] : session.warnings()) {
        feeder.warnings.push_back({std::move(origin), std::move(text)});
    }
    feeder.files = session.files();
    feeder.checksum = session.checksum();
    return feeder;
}

} // namespace voltcone::dss
