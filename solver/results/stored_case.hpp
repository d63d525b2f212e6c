#pragma once

#include "solver/results/hdf5.hpp"

#include <optional>

namespace voltcone {

/// One case of a results file, with the file's description of the network.
class StoredCase {
  public:
    /// Throws InputError if the file is of a later format or has no such case. `scenario` is its number in the
    /// study, by default the file's first. In a run of one scenario, 0 will also do.
    StoredCase(const std::filesystem::path& path, std::optional<std::int64_t> scenario, std::int64_t step);

    std::int64_t scenario() const { return scenario_; }
    /// Its place along the file's dimension `scenario`.
    std::int64_t scenario_index() const { return scenario_ - first_scenario_; }
    std::int64_t step() const { return step_; }
    std::int64_t steps() const { return steps_; }
    const hdf5::File& file() const { return file_; }

    bool has(const std::string& dataset) const { return file_.has(dataset); }
    std::string attribute(const std::string& name) const { return file_.text_attribute("/", name); }
    std::vector<std::string> labels(const std::string& dataset) const { return file_.texts(dataset); }
    /// A dataset that is the same for all cases, and must have `size` values.
    std::vector<double> facts(const std::string& dataset, std::size_t size) const;
    /// This case's values in a dataset by scenario and step, of which there must be `size`.
    std::vector<double> row(const std::string& dataset, std::size_t size) const;

    /// This scenario's value in a dataset by scenario.
    double of_scenario(const std::string& dataset) const;

    [[noreturn]] void refuse(const std::string& cause) const;

  private:
    std::string path_;
    hdf5::File file_;
    std::int64_t scenario_ = 0;
    std::int64_t step_;
    std::int64_t steps_ = 0;
    std::int64_t first_scenario_ = 0;
};

} // namespace voltcone
