#include "solver/results/fleet_datasets.hpp"

#include <algorithm>

namespace voltcone {
namespace {

using Record = const CaseRecord&;
using Row = std::span<double>;
using enum Dataset::Flag;

template <auto members>
bool has(const PreparedStudy& prepared) {
    return !(prepared.fleet.*members).empty();
}

bool prices_peak(const PreparedStudy& prepared) {
    return prepared.study.objective.peak_voltage > 0;
}

double kw_drawn(Complex drawn) {
    return drawn.real() * base_kva;
}

double kw_supplied(Complex drawn) {
    return 0 - drawn.real() * base_kva;
}

double kvar_supplied(Complex drawn) {
    return 0 - drawn.imag() * base_kva;
}

template <auto members, double (*figure)(Complex)>
Dataset power(const char* name, const char* units, const char* description, Axis axis) {
    const auto fill = [](Record record, Row row) {
        std::ranges::transform(record.prepared.fleet.*members, row.begin(),
                               [&](const Fleet::Member& member) { return figure(record.power[member.device]); });
    };
    return {name, units, description, axis, hdf5::Type::float64, of_both | of_solution, nullptr, fill, has<members>};
}

template <auto values>
Dataset svc_setting(const char* name, const char* description) {
    const auto fill = [](Record record, Row row) { std::ranges::copy(record.course.*values, row.begin()); };
    return {name, "pu", description, Axis::svc, hdf5::Type::float64, of_solve, nullptr, fill, has<&Fleet::svcs>};
}

void stored_kwh(Record record, Row row) {
    const double scale = base_kva * record.prepared.study.step_hours();
    std::ranges::transform(record.course.stored, row.begin(), [&](double stored) { return stored * scale; });
}

Dataset peak(const char* name, const char* description, double (*value)(Record)) {
    return {name,  "pu",    description, Axis::scalar, hdf5::Type::float64, of_solve | for_summary,
            value, nullptr, prices_peak};
}

} // namespace

std::vector<Dataset> fleet_datasets() {
    constexpr const char* real = "real power set to be supplied";
    constexpr const char* reactive = "reactive power set to be supplied";
    return {
        power<&Fleet::generators, kw_supplied>("generator_kw", "kW", real, Axis::generator),
        power<&Fleet::generators, kvar_supplied>("generator_kvar", "kvar", reactive, Axis::generator),
        power<&Fleet::storage, kw_supplied>("storage_kw", "kW", real, Axis::storage),
        power<&Fleet::storage, kvar_supplied>("storage_kvar", "kvar", reactive, Axis::storage),
        {"storage_kwh", "kWh", "energy stored at the end of the step", Axis::storage, hdf5::Type::float64, of_solve,
         nullptr, stored_kwh, has<&Fleet::storage>},
        power<&Fleet::flexible, kw_drawn>("flexible_kw", "kW", "real power drawn", Axis::flexible),
        power<&Fleet::svcs, kvar_supplied>("svc_kvar", "kvar", reactive, Axis::svc),
        svc_setting<&StepCourse::svc_reference>("svc_reference", "voltage at which it would supply no vars"),
        svc_setting<&StepCourse::svc_slope>("svc_slope", "fall of its voltage from no vars to its rating"),
        peak("horizon_peak_pu", "the scenario's peak_pu, at each of its steps",
             [](Record record) { return record.course.peak; }),
        peak("baseline_horizon_peak_pu", "horizon_peak_pu under the feeder's own controls",
             [](Record record) { return record.baseline.peak; }),
    };
}

} // namespace voltcone
