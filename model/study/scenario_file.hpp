// The user's own scenarios. Whatever their format, they are checked once and copied to a nameless temporary file, so
// that memory does not grow with their number, any case is one read away, and an edit during a run changes nothing.
#pragma once

#include "model/input_error.hpp"

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace voltcone {

/// A row of numbers for each step of each scenario. Once it is finished, it is safe to read from several threads.
class ScenarioFile {
  public:
    /// Each column is load, solar, price, load.NAME or pvsystem.NAME. `header` is where they are named.
    ScenarioFile(Origin header, std::vector<std::string> columns);
    ScenarioFile(const ScenarioFile&) = delete;
    ScenarioFile& operator=(const ScenarioFile&) = delete;
    ~ScenarioFile();

    /// Why the value cannot be in that column, if it cannot.
    std::optional<std::string> fault(std::size_t column, double value) const;
    /// Adds whole rows, scenario by scenario.
    void append(std::span<const double> values);
    void finish(std::int64_t steps);

    const Origin& header() const { return header_; }
    const std::vector<std::string>& columns() const { return columns_; }
    std::int64_t scenarios() const { return rows_ / steps_; }
    /// If it is 1, a scenario's row holds at every step.
    std::int64_t steps() const { return steps_; }
    /// Of the bytes of the user's file; see model/text/text_file.hpp.
    std::uint64_t checksum() const { return checksum_; }
    bool has_price() const { return price_column_.has_value(); }

    std::vector<double> row(std::int64_t scenario, std::int64_t step) const;
    double price(std::int64_t scenario, std::int64_t step) const;

  private:
    void flush();
    void read(std::int64_t scenario, std::int64_t step, std::size_t column, std::span<double> values) const;

    Origin header_;
    std::vector<std::string> columns_;
    std::optional<std::size_t> price_column_;
    std::int64_t rows_ = 0;
    std::int64_t steps_ = 1;
    std::uint64_t checksum_ = 0;
    std::vector<double> unwritten_;
    int descriptor_ = -1;
};

/// docs/scenarios.md gives the format.
std::shared_ptr<const ScenarioFile> read_scenario_csv(const std::filesystem::path& path);

} // namespace voltcone
