#include "solver/results/outline.hpp"

#include "model/study/limits.hpp"
#include "solver/results/compensator_datasets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace voltcone {
namespace {

/// The number, or the list of them, that a key has in a study as to_toml writes it.
std::vector<double> numbers_of(const std::string& study, std::string_view key) {
    std::vector<double> numbers;
    const std::string start = fmt::format("\n{} = ", key);
    const std::size_t found = study.find(start);
    if (found == std::string::npos) {
        return numbers;
    }
    const char* end = study.data() + std::min(study.size(), study.find('\n', found + 1));
    for (const char* next = study.data() + found + start.size(); next < end; ++next) {
        double number = 0;
        if (const auto read = std::from_chars(next, end, number); read.ec == std::errc()) {
            numbers.push_back(number);
            next = read.ptr - 1;
        }
    }
    return numbers;
}

} // namespace

Outline::Outline(Job run_job, const PreparedStudy& prepared)
    : job(run_job), steps(prepared.steps()), step_hours(prepared.study.step_hours()),
      first_scenario(prepared.first_scenario()), is_one_case(prepared.total_scenarios() * steps == 1),
      scenarios_per_draw(prepared.total_scenarios() / prepared.study.scenarios.count),
      topologies(prepared.topology_count()), sweep(prepared.study.objective.sweep), gap(prepared.problem.gap),
      has_statistics(voltcone::has_statistics(job, prepared)), is_discrete(prepared.study.is_discrete()),
      has_load_tables(!prepared.study.load.empty()), prices_peak(prepared.study.objective.peak_voltage > 0),
      nodes(axis_labels(Axis::node, prepared)), limits(axis_labels(Axis::limit, prepared)) {
    for (const VoltageLimit& limit : prepared.problem.limits) {
        limit_keys.push_back(limit_key(limit.kind));
    }
    for (const Tap& tap : prepared.network().taps) {
        if (prepared.study.controls.taps == TapMode::compensator) {
            tap_controls.push_back(control_name(prepared, tap_steps.size()));
        }
        tap_steps.push_back(tap.step);
    }
}

Outline::Outline(const hdf5::File& results)
    : job(results.text_attribute("/", "command") == job_name(Job::solve) ? Job::solve
          : results.has("below_stored_pu")                               ? Job::replay
                                                                         : Job::flow),
      steps(results.shape("step").at(0)), step_hours(results.number_attribute("/", "step_minutes") / 60),
      topologies(results.has("topology_name") ? results.shape("topology_name").at(0) : 1),
      has_statistics(results.has("voltage_min_pu")), is_discrete(results.has("step_estimate")),
      nodes(results.texts("node")), limits(results.texts("limit")), limit_keys(results.texts("limit_key")),
      tap_steps(results.numbers("tap_winding_step")) {
    const std::string study = results.text_attribute("/", "study");
    sweep = numbers_of(study, "sweep");
    gap = numbers_of(study, "gap").at(0);
    has_load_tables = study.find("\n[[load]]\n") != std::string::npos;
    prices_peak = numbers_of(study, "peak_voltage").at(0) > 0;
    if (results.has("tap_winding_control")) {
        tap_controls = results.texts("tap_winding_control");
    }
}

} // namespace voltcone
