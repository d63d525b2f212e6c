#include "solver/run/scenario_reader.hpp"

#include "model/study/study.hpp"
#include "model/text/words.hpp"
#include "solver/results/hdf5.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace voltcone {
namespace {

constexpr std::int64_t block_values = 1 << 21;

struct Source {
    std::string dataset;
    std::int64_t steps = 1;
};

struct Layout {
    std::vector<Source> sources;
    std::int64_t scenarios = 0;
    std::int64_t steps = 1;
};

Layout layout_of(const hdf5::File& file, const Origin& origin) {
    Layout layout;
    for (const std::string& name : file.names()) {
        if (name == "scenario" || name == "step") { // The coordinates that xarray writes.
            continue;
        }
        const hdf5::Shape shape = file.shape(name);
        if (shape.empty() || shape.size() > 2 || std::ranges::min(shape) < 1) {
            throw InputError(origin, text::quote(name),
                             "a dataset must have values by scenario, or by scenario and step");
        }
        const std::int64_t steps = shape.size() == 2 ? shape[1] : 1;
        if (shape[0] > max_scenarios || steps > max_steps) {
            throw InputError(origin, text::quote(name),
                             fmt::format("it is over the limit of {} scenarios or {} steps", max_scenarios, max_steps));
        }
        if (!layout.sources.empty() && shape[0] != layout.scenarios) {
            throw InputError(origin, text::quote(name),
                             fmt::format("it has {} scenarios, but {} has {}", shape[0],
                                         text::quote(layout.sources.front().dataset), layout.scenarios));
        }
        if (steps > 1 && layout.steps > 1 && steps != layout.steps) {
            throw InputError(origin, text::quote(name),
                             fmt::format("it has {} steps, but another dataset has {}", steps, layout.steps));
        }
        layout.sources.push_back({name, steps});
        layout.scenarios = shape[0];
        layout.steps = std::max(layout.steps, steps);
    }
    return layout;
}

/// Row r is step r % steps of scenario r / steps.
void copy_rows(const hdf5::File& file, const Layout& layout, std::int64_t first, std::int64_t rows,
               ScenarioFile& copy) {
    const std::size_t width = layout.sources.size();
    std::vector<double> block(rows * width);
    for (std::size_t column = 0; column < width; ++column) {
        const Source& source = layout.sources[column];
        const std::int64_t repeats = layout.steps / source.steps;
        std::vector<double> values((first + rows - 1) / repeats - first / repeats + 1);
        file.read(source.dataset, first / repeats, values);
        for (std::int64_t row = first; row < first + rows; ++row) {
            const double value = values[row / repeats - first / repeats];
            if (const auto fault = copy.fault(column, value)) {
                throw InputError(copy.header(),
                                 fmt::format("{}, scenario {}, step {}", text::quote(source.dataset),
                                             row / layout.steps, row % layout.steps),
                                 *fault);
            }
            block[(row - first) * width + column] = value;
        }
    }
    copy.append(block);
}

std::shared_ptr<const ScenarioFile> read_hdf5(const std::filesystem::path& path) {
    const Origin origin{path.string()};
    const hdf5::File file = hdf5::File::open(path);
    const Layout layout = layout_of(file, origin);
    std::vector<std::string> columns(layout.sources.size());
    std::ranges::transform(layout.sources, columns.begin(),
                           [](const Source& source) { return text::lower(source.dataset); });
    const auto copy = std::make_shared<ScenarioFile>(origin, std::move(columns));
    const std::int64_t rows = layout.scenarios * layout.steps;
    const std::int64_t block = std::max<std::int64_t>(1, block_values / (std::ssize(layout.sources) + 8));
    for (std::int64_t first = 0; first < rows; first += block) {
        copy_rows(file, layout, first, std::min(block, rows - first), *copy);
    }
    copy->finish(layout.steps);
    return copy;
}

} // namespace

std::shared_ptr<const ScenarioFile> read_scenario_file(const std::filesystem::path& path) {
    if (std::error_code error; !std::filesystem::is_regular_file(path, error) || !hdf5::is_hdf5(path)) {
        return read_scenario_csv(path);
    }
    try {
        return read_hdf5(path);
    } catch (const hdf5::Error& error) {
        throw InputError({}, "", std::string(error.what()) + "; a scenario file holds only datasets of numbers");
    }
}

} // namespace voltcone
