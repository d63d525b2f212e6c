#include "solver/results/stored_schedule.hpp"

#include "model/study/case_maker.hpp"
#include "model/text/text_file.hpp"
#include "solver/coupled/stores.hpp"
#include "solver/results/file_layout.hpp"
#include "solver/results/schedule_bytes.hpp"
#include "solver/results/schedule_datasets.hpp"
#include "solver/results/stored_case.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace voltcone {
namespace {

using robust::CommonStep;
using Labels = std::vector<std::string>;
using Values = std::vector<double>;

/// In per unit: how far a stored output may lie outside what its device can do.
constexpr double power_tolerance = 1e-6;
/// In steps at a store's greatest power.
constexpr double energy_tolerance = 1e-3;

/// The lines of one table of a study as to_toml writes it.
Labels table_lines(const std::string& toml, const std::string& table) {
    Labels lines;
    for (auto at = toml.find("\n[" + table + "]\n"); at != std::string::npos;) {
        const auto end = toml.find('\n', at + 1);
        if (end == at + 1 || end == std::string::npos) {
            break;
        }
        lines.push_back(toml.substr(at + 1, end - at - 1));
        at = end;
    }
    return lines;
}

std::string inverter_mode(const std::string& toml) {
    const Labels lines = table_lines(toml, "controls");
    const auto found = std::ranges::find_if(lines, [](const auto& line) { return line.starts_with("inverters ="); });
    return found == lines.end() ? "" : *found;
}

class ScheduleReader {
  public:
    ScheduleReader(const std::filesystem::path& path, const PreparedStudy& prepared,
                   std::optional<std::int64_t> scenario)
        : stored_(path, scenario, 0), file_(stored_.file()), prepared_(prepared), study_(to_toml(prepared.study)) {}

    bool has_common_schedule() const { return file_.has("schedule_tap"); }
    const StoredCase& stored() const { return stored_; }

    void require_match() const {
        if (file_.has("compensator_set_point")) {
            stored_.refuse(
                "it holds settings for the regulators' own controls, whose taps differ from day to day. "
                "Export them with `export --dss --regulators`, and run `flow` on the feeder with those edits");
        }

        if (stored_.attribute("feeder_checksum") != fmt::format("{:016x}", prepared_.feeder.checksum)) {
            stored_.refuse(fmt::format("the schedule is for the feeder {}, whose files differ from those of {}",
                                       stored_.attribute("feeder_name"), prepared_.study.feeder.string()));
        }
        const double minutes = file_.number_attribute("/", "step_minutes");
        if (stored_.steps() != prepared_.steps() || minutes != prepared_.study.horizon.minutes) {
            stored_.refuse(fmt::format("the schedule has {} steps of {} minutes, and the study {} of {}",
                                       stored_.steps(), minutes, prepared_.steps(), prepared_.study.horizon.minutes));
        }
        for (const Axis axis : {Axis::node, Axis::device, Axis::tap_winding, Axis::capacitor_step, Axis::generator,
                                Axis::storage, Axis::flexible, Axis::svc}) {
            require_labels(axis_name(axis), axis_labels(axis, prepared_));
        }
        require_same_devices();
        if (has_common_schedule()) {
            require_labels("dispatched", dispatched_labels(prepared_));
        }
    }

    bool has_same_draws() const {
        const Labels own = table_lines(study_, "scenarios");
        return std::ranges::all_of(table_lines(stored_.attribute("study"), "scenarios"), [&](const std::string& line) {
            return line.starts_with("count =") || line.starts_with("only =") || std::ranges::count(own, line) > 0;
        });
    }

    CommonStep common_step(std::int64_t step) const {
        const std::size_t size = prepared_.problem.inverters.size();
        const auto row = [&](const char* name) { return row_of(name, step, size); };
        const Values share = row("schedule_share");
        const Values kvar = row("schedule_kvar");
        const Values start_kw = row("schedule_start_kw");
        const Values start_kvar = row("schedule_start_kvar");
        const Values reference = row("schedule_reference");
        const Values slope = row("schedule_slope");
        CommonStep result;
        result.settings = settings_of("schedule_", step);
        for (std::size_t k = 0; k < size; ++k) {
            result.held.emplace_back();
            if (!std::isnan(share[k])) {
                result.held.back() = {share[k], kvar[k] / base_kva};
            }
            if (!std::isnan(start_kw.front())) {
                result.start.push_back(Complex(start_kw[k], start_kvar[k]) / base_kva);
            }
        }
        for (const Fleet::Svc& svc : prepared_.fleet.svcs) {
            if (!std::isnan(reference[svc.inverter])) {
                result.droops.push_back(droop_of(svc, reference[svc.inverter], slope[svc.inverter]));
            }
        }
        return result;
    }

    CommonStep scenario_step(const CaseMaker& maker, std::int64_t step) const {
        const auto first_scenario = static_cast<std::int64_t>(row_of("scenario", 0, 1).front());
        const std::int64_t number = (stored_.scenario() - first_scenario) * stored_.steps() + step;
        if (std::isnan(row_of("source_kw", number, 1).front())) {
            stored_.refuse(fmt::format("scenario {} has no schedule, as its power flow diverged at step {}",
                                       stored_.scenario(), step));
        }
        CommonStep result;
        result.settings = settings_of("", number);
        result.held = setpoints_of(maker, step, number);
        if (const auto& svcs = prepared_.fleet.svcs; file_.has("svc_reference")) {
            const Values reference = row_of("svc_reference", number, svcs.size());
            const Values slope = row_of("svc_slope", number, svcs.size());
            for (std::size_t k = 0; k < svcs.size(); ++k) {
                result.droops.push_back(droop_of(svcs[k], reference[k], slope[k]));
            }
        }
        return result;
    }

  private:
    static Droop droop_of(const Fleet::Svc& svc, double reference, double slope) {
        return {svc.inverter, reference, slope, svc.rating, svc.capability.min_reactive, svc.capability.max_reactive};
    }

    Values row_of(const std::string& dataset, std::int64_t row, std::size_t size) const {
        Values values(size);
        file_.read(dataset, row * std::ssize(values), values);
        return values;
    }

    void require_labels(const std::string& dimension, const Labels& own) const {
        const Labels stored = file_.has(dimension) ? stored_.labels(dimension) : Labels();
        if (stored == own) {
            return;
        }
        const auto [theirs, ours] = std::ranges::mismatch(stored, own);
        stored_.refuse(fmt::format("the schedule does not fit the study: along `{}` it has {} where the study has {}",
                                   dimension, theirs == stored.end() ? "nothing" : *theirs,
                                   ours == own.end() ? "nothing" : *ours));
    }

    void require_fact(const std::string& dataset, const Values& own, const Labels& names) const {
        const Values stored = own.empty() ? own : stored_.facts(dataset, own.size());
        if (const auto [theirs, ours] = std::ranges::mismatch(stored, own); ours != own.end()) {
            stored_.refuse(fmt::format("the schedule does not fit the study: {} of {} is {:g}, and in the study {:g}",
                                       dataset, names[ours - own.begin()], *theirs, *ours));
        }
    }

    template <class Member>
    void require_same_ratings(Axis axis, const std::vector<Member>& members) const {
        for (const auto& [fact, end] :
             {std::pair{"_min_kw", &Capability::min_real}, std::pair{"_max_kw", &Capability::max_real},
              std::pair{"_min_kvar", &Capability::min_reactive}, std::pair{"_max_kvar", &Capability::max_reactive},
              std::pair{"_kva", &Capability::apparent}}) {
            Values own;
            own.reserve(members.size());
            for (const Member& member : members) {
                own.push_back(member.capability.*end * base_kva);
            }
            require_fact(axis_name(axis) + fact, own, axis_labels(axis, prepared_));
        }
    }

    /// Equal names do not make equal devices, since the study places and sizes some, and says which are dispatched.
    void require_same_devices() const {
        const Network& network = prepared_.network();
        Values buses(network.devices.size());
        std::ranges::transform(network.devices, buses.begin(),
                               [&](const Device& device) { return bus_of(network, device); });
        require_fact("device_bus", buses, axis_labels(Axis::device, prepared_));
        Values kva(prepared_.inverters.size());
        std::ranges::transform(prepared_.inverters, kva.begin(),
                               [&](int device) { return network.devices[device].inverter->apparent * base_kva; });
        require_fact("inverter_kva", kva, axis_labels(Axis::inverter, prepared_));
        require_same_ratings(Axis::generator, prepared_.fleet.generators);
        require_same_ratings(Axis::storage, prepared_.fleet.storage);
        require_same_ratings(Axis::flexible, prepared_.fleet.flexible);
        require_same_ratings(Axis::svc, prepared_.fleet.svcs);
        const std::string mode = inverter_mode(stored_.attribute("study"));
        if (!prepared_.inverters.empty() && mode != inverter_mode(study_)) {
            stored_.refuse(fmt::format("the schedule is for controls.{}, and the study has controls.{}", mode,
                                       inverter_mode(study_)));
        }
    }

    Settings settings_of(const std::string& prefix, std::int64_t row) const {
        Settings settings = prepared_.problem.settings;
        settings.ratios = row_of(prefix + "tap", row, settings.ratios.size());
        if (!std::ranges::all_of(settings.ratios, [](double ratio) { return ratio > 0; })) {
            stored_.refuse(prefix + "tap has a value that is no ratio");
        }
        const Values closed = row_of(prefix + "capacitor_closed", row, file_.shape("capacitor_step").at(0));
        auto next = closed.begin();
        for (std::vector<bool>& bank : settings.closed) {
            std::generate(bank.begin(), bank.end(), [&] { return *next++ != 0; });
        }
        return settings;
    }

    std::vector<std::optional<robust::Setpoint>> setpoints_of(const CaseMaker& maker, std::int64_t step,
                                                              std::int64_t number) const {
        const std::vector<Device>& devices = prepared_.network().devices;
        const Values kw = row_of("device_kw", number, devices.size());
        const Values kvar = row_of("device_kvar", number, devices.size());
        const Values available = row_of("inverter_available_kw", number, prepared_.inverters.size());
        DevicePowers powers;
        maker.draw(0, step, powers);
        for (std::size_t k = 0; k < available.size(); ++k) { // A share is of the stored scenario's sun.
            powers.available[prepared_.inverters[k]].real = available[k] / base_kva;
        }
        const std::vector<Capability> sets = maker.make_case(step, powers).capability;
        std::vector<std::optional<robust::Setpoint>> held;
        for (std::size_t k = 0; k < sets.size(); ++k) {
            const int device = prepared_.problem.inverters[k];
            const Complex output = Complex(-kw[device], -kvar[device]) / base_kva;
            if (std::max(sets[k].min_real - output.real(), output.real() - sets[k].max_real) > power_tolerance) {
                stored_.refuse(fmt::format("at step {} the schedule has {} supply {:g} kW, which the study rules out",
                                           step, devices[device].name, -kw[device]));
            }
            held.emplace_back(robust::setpoint_of(sets[k], output));
        }
        return held;
    }

    StoredCase stored_;
    const hdf5::File& file_;
    const PreparedStudy& prepared_;
    std::string study_;
};

/// Equal ratings do not make equal stores: their energies and efficiencies may differ.
void require_stores_follow(const StoredCase& stored, const PreparedStudy& prepared, const CaseMaker& maker,
                           const robust::CommonSchedule& schedule) {
    const std::int64_t scenario = prepared.first_scenario();
    const Coupling coupling = maker.coupling(scenario);
    if (coupling.stores.empty()) {
        return;
    }
    const std::vector<Case> cases = maker.cases_of(scenario);
    std::vector<OperatingPoint> points(cases.size());
    for (std::size_t step = 0; step < cases.size(); ++step) {
        for (const Capability& set : robust::held_case(cases[step], schedule[step]).capability) {
            points[step].dispatch.emplace_back(set.max_real);
        }
    }
    for (const Store& store : coupling.stores) {
        if (coupled::store_violation(store, cases, points) > energy_tolerance) {
            stored.refuse(fmt::format("the schedule takes {} past the limits that the study puts on its energy",
                                      dispatched_labels(prepared)[store.inverter]));
        }
    }
}

StoredSchedule read_with(const ScheduleReader& reader, const PreparedStudy& prepared, bool names_scenario) {
    reader.require_match();
    StoredSchedule schedule{{}, read_envelope(reader.stored().file())};
    schedule.has_same_draws = reader.has_same_draws();
    if (!reader.has_common_schedule()) {
        schedule.scenario = reader.stored().scenario();
    } else if (names_scenario) {
        reader.stored().refuse("it has one schedule for all its scenarios, so there is none to choose");
    }
    const CaseMaker maker(prepared);
    for (std::int64_t step = 0; step < prepared.steps(); ++step) {
        schedule.steps.push_back(schedule.scenario ? reader.scenario_step(maker, step) : reader.common_step(step));
    }
    require_stores_follow(reader.stored(), prepared, maker, schedule.steps);
    return schedule;
}

} // namespace

std::uint64_t checksum_of(const StoredSchedule& schedule) {
    ByteWriter bytes;
    put_schedule(bytes, schedule.steps);
    bytes.put(schedule.envelope.low);
    bytes.put(schedule.envelope.high);
    return text::checksum(bytes.finish());
}

StoredSchedule read_schedule(const std::filesystem::path& path, const PreparedStudy& prepared,
                             std::optional<std::int64_t> scenario) {
    try {
        return read_with(ScheduleReader(path, prepared, scenario), prepared, scenario.has_value());
    } catch (const hdf5::Error& error) {
        throw InputError({}, "", std::string("cannot read the schedule in ") + error.what());
    }
}

} // namespace voltcone
