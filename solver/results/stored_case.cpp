#include "solver/results/stored_case.hpp"

#include "model/input_error.hpp"
#include "solver/results/datasets.hpp"

#include <fmt/core.h>

namespace voltcone {

StoredCase::StoredCase(const std::filesystem::path& path, std::optional<std::int64_t> scenario, std::int64_t step)
    : path_(path.string()), file_(hdf5::File::open(path)), step_(step) {
    if (const double version = file_.number_attribute("/", "format_version"); version > results_format_version) {
        refuse(
            fmt::format("its format_version is {}, and this program reads up to {}", version, results_format_version));
    }
    const hdf5::Shape cases = file_.shape("step_status");
    if (cases.size() != 2) {
        refuse("step_status is not by scenario and step");
    }
    steps_ = cases[1];
    double number = 0;
    file_.read("scenario", 0, {&number, 1});
    if (!(number >= 0 && number <= max_scenarios)) {
        refuse("scenario does not hold the number of a scenario");
    }
    first_scenario_ = static_cast<std::int64_t>(number);
    const bool is_alone = cases[0] == 1 && !file_.has_attribute("/", "shard_index");
    scenario_ = is_alone && scenario == 0 ? first_scenario_ : scenario.value_or(first_scenario_);
    const auto require_index = [&](const char* what, std::int64_t index, std::int64_t first, std::int64_t count) {
        if (index < first || index >= first + count) {
            refuse(fmt::format("there is no {0} {1}: its {0}s run from {2} to {3}", what, index, first,
                               first + count - 1));
        }
    };
    require_index("scenario", scenario_, first_scenario_, cases[0]);
    require_index("step", step, 0, cases[1]);
}

double StoredCase::of_scenario(const std::string& dataset) const {
    double value = 0;
    file_.read(dataset, scenario_ - first_scenario_, {&value, 1});
    return value;
}

std::vector<double> StoredCase::facts(const std::string& dataset, std::size_t size) const {
    if (file_.shape(dataset) != hdf5::Shape{static_cast<std::int64_t>(size)}) {
        refuse(dataset + " does not have the size of its dimension");
    }
    return file_.numbers(dataset);
}

std::vector<double> StoredCase::row(const std::string& dataset, std::size_t size) const {
    const hdf5::Shape shape = file_.shape(dataset);
    const auto width = static_cast<std::int64_t>(size);
    if (shape.size() < 2 || shape.size() > 3 || shape[1] != steps_ || (shape.size() == 3 ? shape[2] : 1) != width) {
        refuse(dataset + " does not have the size of its dimensions");
    }
    std::vector<double> values(size);
    file_.read(dataset, ((scenario_ - first_scenario_) * steps_ + step_) * width, values);
    return values;
}

void StoredCase::refuse(const std::string& cause) const {
    throw InputError({path_}, "", cause);
}

} // namespace voltcone
