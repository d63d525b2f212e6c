#include "solver/results/soundness.hpp"

#include "solver/results/references.hpp"
#include "solver/results/scan.hpp"

#include <fmt/core.h>

namespace voltcone {
namespace {

void require(bool holds, const std::string& dataset, const char* fault) {
    if (!holds) {
        throw hdf5::Error(fmt::format("{} {}", dataset, fault));
    }
}

void require_shapes(const hdf5::File& file) {
    for (const std::string& name : file.names()) {
        const hdf5::Shape shape = file.shape(name);
        const std::vector<std::string> dimensions = file.is_scale(name) ? std::vector{name} : file.dimensions(name);
        for (std::size_t axis = 0; axis < dimensions.size(); ++axis) {
            require(!dimensions[axis].empty() && file.shape(dimensions[axis]) == hdf5::Shape{shape.at(axis)}, name,
                    "does not have the size of its dimensions");
        }
    }
}

void require_cases(const hdf5::File& file, Job job) {
    const hdf5::Shape cases{file.shape("scenario").at(0), file.shape("step").at(0)};
    require(cases[0] > 0 && cases[1] > 0, "step_status", "has no case");
    std::vector<std::string> names{"step_status", "worst_limit", "limits_reached"};
    for (const char* name : {"source_kw", "losses_kw", "load_kw", "curtailed_kw", "vmin_pu", "vmax_pu", "violation_pu",
                             "magnitude_index", "drop_index", "unbalance_index"}) {
        names.emplace_back(name);
        if (job == Job::solve) {
            names.push_back(std::string("baseline_") + name);
        }
    }
    if (job == Job::solve) {
        names.insert(names.end(), {"step_objective", "step_lower_bound", "step_loss_cost", "iterations",
                                   "baseline_objective", "baseline_tap_changes", "baseline_capacitor_changes"});
    }
    for (const std::string& name : names) {
        require(file.has(name) && file.shape(name) == cases, name, "is missing, or not by scenario and step");
    }
}

void require_range(const hdf5::File& file, const std::string& dataset, double first, std::int64_t end) {
    const Extremes found = extremes_of(stored_sample(file, dataset));
    require(found.missing_at == none && !(found.least < first) && !(found.greatest >= static_cast<double>(end)),
            dataset, "has a value that is out of range");
}

void require_references(const hdf5::File& file) {
    for (const auto& [dataset, dimension, may_be_none] : index_references) {
        require_range(file, dataset, may_be_none ? none : 0, file.has(dimension) ? file.shape(dimension).at(0) : 1);
    }
}

} // namespace

void require_sound(const hdf5::File& results) {
    require(results.has_attribute("/", "format_version"), "format_version", "is missing");
    if (const double version = results.number_attribute("/", "format_version"); version > results_format_version) {
        throw hdf5::Error(
            fmt::format("its format_version is {}, and this program reads up to {}", version, results_format_version));
    }
    const Job job = results.text_attribute("/", "command") == job_name(Job::solve) ? Job::solve : Job::flow;
    require_shapes(results);
    require_cases(results, job);
    require_references(results);
    require_range(results, "status", 0, std::ssize(status_names(job)));
    require_range(results, "step_status", 0, std::ssize(status_names(job)));
}

} // namespace voltcone
