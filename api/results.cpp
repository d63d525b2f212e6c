#include "api/engine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace voltcone {
inline namespace v1 {
namespace {

constexpr std::array<std::string_view, 6> status_words{"optimal",   "feasible",  "infeasible",
                                                       "undecided", "converged", "diverged"};

Status status_of(Job job, double code) {
    const auto names = status_names(job);
    return static_cast<Status>(std::ranges::find(status_words, names[static_cast<std::size_t>(code)]) -
                               status_words.begin());
}

Summary summary_of(const engine::Summary& found) {
    const auto if_solved = [&](double figure) { return found.job == Job::solve ? figure : no_value; };
    return {.status = status_of(found.job, found.status),
            .scenarios = found.scenarios,
            .steps = found.steps,
            .objective = if_solved(found.mean.objective),
            .lower_bound = if_solved(found.mean.lower_bound),
            .gap = if_solved(found.gap),
            .source_kwh = found.mean.source_kwh,
            .losses_kwh = found.mean.losses_kwh,
            .curtailed_kwh = found.mean.curtailed_kwh,
            .vmin_pu = found.vmin_pu,
            .vmax_pu = found.vmax_pu,
            .max_violation_pu = found.max_violation_pu,
            .tap_changes = found.mean.tap_changes,
            .capacitor_changes = found.mean.capacitor_changes};
}

engine::Summary stored_summary(const std::filesystem::path& path) {
    try {
        const hdf5::File file = hdf5::File::open(path);
        require_sound(file);
        const StoredRun run = read_run(path);
        return summarise(Outline(file), {&run, 1});
    } catch (const hdf5::Error& damage) {
        const std::string cause = damage.what();
        throw InputError((cause.starts_with(path.string()) ? "" : path.string() + ": ") + cause +
                         "; expected a results file of solve or flow");
    }
}

void require_name(const std::string& path, const char* kind, const std::string& name,
                  const std::vector<std::string>& known) {
    if (std::ranges::find(known, name) == known.end()) {
        throw InputError(
            fmt::format("{}: there is no {} {}{}", path, kind, text::quote(name), text::suggestion(name, known)));
    }
}

std::vector<Dimension> dimensions_of(const hdf5::File& file, const std::string& name) {
    const std::vector<std::string> names = file.is_scale(name) ? std::vector{name} : file.dimensions(name);
    const hdf5::Shape shape = file.shape(name);
    std::vector<Dimension> dimensions;
    for (std::size_t axis = 0; axis < names.size(); ++axis) {
        dimensions.push_back({names[axis], static_cast<std::size_t>(shape.at(axis))});
    }
    return dimensions;
}

/// Consecutive elements, in row-major order.
struct Slice {
    std::size_t first = 0;
    std::size_t count = 1;
};

Slice slice_at(const std::string& name, const std::vector<Dimension>& dimensions, const std::vector<std::size_t>& at) {
    if (at.size() > dimensions.size()) {
        throw InputError(fmt::format("{}: it has {} dimensions, not {}", name, dimensions.size(), at.size()));
    }
    Slice slice;
    for (std::size_t axis = 0; axis < dimensions.size(); ++axis) {
        const auto& [dimension, size] = dimensions[axis];
        slice.first *= size;
        if (axis >= at.size()) {
            slice.count *= size;
        } else if (at[axis] < size) {
            slice.first += at[axis];
        } else {
            throw InputError(
                fmt::format("{}: there is no position {} along {}, which has {}", name, at[axis], dimension, size));
        }
    }
    return slice;
}

std::string attribute_if_any(const hdf5::File& file, const std::string& dataset, const std::string& name) {
    return file.has_attribute(dataset, name) ? file.text_attribute(dataset, name) : "";
}

} // namespace

std::string_view to_string(Status status) {
    return status_words.at(static_cast<std::size_t>(status));
}

Results::State::State(const std::filesystem::path& source, const engine::Summary& found)
    : path(source.string()), file(hdf5::File::open(source)), names(file.names()), job(found.job),
      summary(summary_of(found)), warnings(found.notes) {}

Results::Results(std::shared_ptr<const State> state) : state_(std::move(state)) {}

Results Results::open(const std::filesystem::path& file) {
    return guarded([&] { return Results(std::make_shared<State>(file, stored_summary(file))); });
}

const Summary& Results::summary() const {
    return state_->summary;
}

const std::vector<std::string>& Results::warnings() const {
    return state_->warnings;
}

std::vector<ScenarioResult> Results::scenarios() const {
    return guarded([&] {
        const hdf5::File& file = state_->file;
        const std::vector<double> numbers = file.numbers("scenario");
        const auto column = [&](const char* name) {
            return file.has(name) ? file.numbers(name) : std::vector(numbers.size(), no_value);
        };
        const std::vector<double> status = column("status");
        const std::vector<double> objective = column("objective");
        const std::vector<double> lower_bound = column("lower_bound");
        const std::vector<double> gap = column("gap");
        std::vector<ScenarioResult> results;
        results.reserve(numbers.size());
        for (std::size_t row = 0; row < numbers.size(); ++row) {
            results.push_back({static_cast<std::int64_t>(numbers[row]), status_of(state_->job, status.at(row)),
                               objective.at(row), lower_bound.at(row), gap.at(row)});
        }
        return results;
    });
}

const std::vector<std::string>& Results::dataset_names() const {
    return state_->names;
}

Dataset Results::read(const std::string& name, const std::vector<std::size_t>& at) const {
    return guarded([&] {
        const hdf5::File& file = state_->file;
        require_name(state_->path, "dataset", name, state_->names);
        const std::vector<Dimension> dimensions = dimensions_of(file, name);
        const Slice slice = slice_at(name, dimensions, at);
        Dataset dataset;
        dataset.units = attribute_if_any(file, name, "units");
        dataset.description = attribute_if_any(file, name, "long_name");
        dataset.dimensions.assign(dimensions.begin() + std::ssize(at), dimensions.end());
        if (file.type(name) == hdf5::Type::text) {
            const std::vector<std::string> texts = file.texts(name);
            const auto part = std::span(texts).subspan(slice.first, slice.count);
            dataset.texts.assign(part.begin(), part.end());
        } else {
            dataset.values.resize(slice.count);
            file.read(name, static_cast<std::int64_t>(slice.first), dataset.values);
        }
        return dataset;
    });
}

std::vector<std::string> Results::labels(const std::string& dimension) const {
    return guarded([&] {
        require_name(state_->path, "dimension", dimension, state_->names);
        if (!state_->file.is_scale(dimension)) {
            throw InputError(fmt::format("{}: {} is a dataset, not a dimension", state_->path, dimension));
        }
        Dataset scale = read(dimension);
        for (const double number : scale.values) {
            scale.texts.push_back(fmt::format("{}", number));
        }
        return scale.texts;
    });
}

} // namespace v1
} // namespace voltcone
