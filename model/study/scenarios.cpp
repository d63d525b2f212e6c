#include "model/study/scenarios.hpp"

#include "model/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

namespace voltcone {
namespace {

/// How many there are of each part of a scenario, from the one that changes fastest to the draws.
std::array<std::int64_t, 5> radices(const Study& study, std::int64_t file_rows) {
    return {std::max<std::int64_t>(1, std::ssize(study.objective.sweep)),
            std::max<std::int64_t>(1, std::ssize(study.topology)), study.scenarios.corners ? corner_count : 1,
            file_rows, study.scenarios.count};
}

[[noreturn]] void refuse(const Study& study, const std::string& name, const std::string& cause) {
    const std::string key = "scenarios." + name;
    throw InputError(study.origin_of(key), key, cause);
}

/// `what` is "load" or "solar".
void check_errors(const Study& study, const std::string& what, double sigma, double interval, double common) {
    const bool is_uniform = study.scenarios.distribution == Distribution::uniform;
    if (is_uniform && sigma > 0) {
        refuse(study, what + "_sigma",
               fmt::format("a uniform distribution has no use for it; give scenarios.{}_interval instead", what));
    }
    if (!is_uniform && !study.scenarios.corners && interval > 0) {
        refuse(study, what + "_interval",
               "nothing uses it; set scenarios.distribution = \"uniform\" or scenarios.corners = true");
    }
    if (common > 0 && (is_uniform ? interval : sigma) == 0) {
        refuse(study, what + "_common",
               fmt::format("it is a share of the random draws, but scenarios.{}_{} is 0", what,
                           is_uniform ? "interval" : "sigma"));
    }
}

} // namespace

std::int64_t scenario_count(const Study& study, std::int64_t file_rows) {
    std::int64_t count = 1;
    for (const std::int64_t radix : radices(study, file_rows)) {
        count *= radix;
    }
    return count;
}

Scenario scenario_of(const Study& study, std::int64_t number, std::int64_t file_rows) {
    const auto [weights, topologies, corners, rows, draws] = radices(study, file_rows);
    const auto take = [&number](std::int64_t radix) {
        const std::int64_t digit = number % radix;
        number /= radix;
        return digit;
    };
    Scenario scenario;
    if (!study.objective.sweep.empty()) {
        scenario.weight = take(weights);
    }
    scenario.topology = static_cast<int>(take(topologies));
    if (study.scenarios.corners) {
        scenario.corner = static_cast<int>(take(corners));
    }
    if (!study.scenarios.file.empty()) {
        scenario.file_row = take(rows);
    }
    scenario.draw = number;
    return scenario;
}

Study::Objective objective_of(const Study& study, std::int64_t scenario) {
    Study::Objective objective = study.objective;
    if (const auto index = scenario_of(study, scenario).weight) {
        const double weight = objective.sweep[*index];
        objective.peak_voltage *= weight;
        objective.source *= 1 - weight;
        objective.losses *= 1 - weight;
        objective.sweep.clear();
    }
    return objective;
}

void check_scenario_keys(const Study& study) {
    const Study::Scenarios& keys = study.scenarios;
    check_errors(study, "load", keys.load_sigma, keys.load_interval, keys.load_common);
    check_errors(study, "solar", keys.solar_sigma, keys.solar_interval, keys.solar_common);
    if ((keys.corners || keys.distribution == Distribution::uniform) && keys.load_interval + keys.solar_interval == 0) {
        refuse(study, keys.corners ? "corners" : "distribution",
               "it needs scenarios.load_interval or scenarios.solar_interval to be above 0");
    }
    std::set<std::string> names;
    for (const TopologyTable& table : study.topology) {
        if (text::trim(table.name).empty()) {
            throw InputError(table.origin, "topology.name", "it is empty");
        }
        if (!names.insert(text::lower(table.name)).second) {
            throw InputError(table.origin, "topology " + text::quote(table.name), "another topology has this name");
        }
    }
}

void check_scenario_count(const Study& study, std::optional<std::int64_t> file_rows) {
    double product = 1; // It may pass what a whole number holds.
    for (const std::int64_t radix : radices(study, file_rows.value_or(1))) {
        product *= static_cast<double>(radix);
    }
    if (product > max_scenarios) {
        refuse(study, "count",
               fmt::format("with the sweep, topologies, corners and file there are {:.0f} scenarios, more than the "
                           "limit of {}",
                           product, max_scenarios));
    }
    const auto count = static_cast<std::int64_t>(product);
    if (count * study.horizon.steps > max_cases) {
        refuse(study, "count",
               fmt::format("{} scenarios of {} steps are more than the limit of {} cases", count, study.horizon.steps,
                           max_cases));
    }
    if (const auto only = study.scenarios.only; only && *only >= count && (file_rows || study.scenarios.file.empty())) {
        refuse(study, "only", fmt::format("there is no scenario {}: the study's run from 0 to {}", *only, count - 1));
    }
}

} // namespace voltcone
