#include "model/study/scenario_file.hpp"
#include "model/text/table.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <utility>

namespace voltcone {
namespace {

constexpr std::string_view order_rule = "a scenario's rows must be together, in the order of its steps";

class CsvReader {
  public:
    explicit CsvReader(const std::filesystem::path& path) : table_(path) {
        std::vector<std::string> names;
        for (std::size_t index = 0; index < table_.names().size(); ++index) {
            const std::string& name = table_.names()[index];
            if (name == "scenario" || name == "step") {
                std::optional<std::size_t>& column = name == "step" ? step_column_ : scenario_column_;
                if (std::exchange(column, index)) {
                    throw InputError(table_.header(), text::quote(name), "two columns have this name");
                }
            } else if (!table_.is_label(index)) {
                value_columns_.push_back(index);
                names.push_back(name);
            }
        }
        file_ = std::make_shared<ScenarioFile>(table_.header(), std::move(names));
    }

    std::shared_ptr<const ScenarioFile> read() {
        while (table_.next_row()) {
            place_row();
            copy_values();
            last_row_ = table_.origin();
        }
        end_scenario();
        file_->finish(steps_);
        return file_;
    }

  private:
    void place_row() {
        const double step = step_column_ ? table_.number(*step_column_) : 0;
        const std::string label(scenario_column_ ? table_.cell(*scenario_column_) : "");
        if (scenario_column_ && label.empty()) {
            throw InputError(table_.origin(), "column 'scenario'", "the cell is empty");
        }
        if (rows_ == 0) {
            if (step != 0 && step != 1) {
                throw InputError(table_.origin(), "column 'step'", fmt::format("steps start at 0 or 1, not {}", step));
            }
            first_step_ = step;
        } else if (scenario_column_ ? label != label_ : step == first_step_) {
            require_rising(label);
            end_scenario();
        } else if (!step_column_) {
            throw InputError(table_.origin(), "scenario " + text::quote(label),
                             "it has several rows, so the file needs a column 'step'");
        }
        if (const double expected = first_step_ + static_cast<double>(rows_); step != expected) {
            const std::string change =
                label == label_ ? "" : " where " + text::quote(label) + " follows " + text::quote(label_);
            throw InputError(table_.origin(), "column 'step'",
                             fmt::format("expected step {}, found {}{}; {}", expected, step, change, order_rule));
        }
        label_ = label;
        ++rows_;
    }

    /// A number that comes again would otherwise pass for another scenario.
    void require_rising(const std::string& label) const {
        const auto before = text::parse_number(label_);
        if (const auto now = text::parse_number(label); before && now && *now <= *before) {
            throw InputError(table_.origin(), "column 'scenario'",
                             fmt::format("{} follows {}, but the numbers must rise; {}", label, label_, order_rule));
        }
    }

    void end_scenario() {
        if (steps_ != 0 && rows_ != steps_) {
            throw InputError(
                last_row_, scenario_column_ ? "scenario " + text::quote(label_) : "",
                fmt::format("the scenario that ends here has {} steps, but the first has {}", rows_, steps_));
        }
        steps_ = std::exchange(rows_, 0);
    }

    void copy_values() {
        values_.clear();
        for (const std::size_t column : value_columns_) {
            const double value = table_.number(column);
            if (const auto fault = file_->fault(values_.size(), value)) {
                throw InputError(table_.origin(), "column " + text::quote(table_.names()[column]), *fault);
            }
            values_.push_back(value);
        }
        file_->append(values_);
    }

    text::TableStream table_;
    std::optional<std::size_t> scenario_column_;
    std::optional<std::size_t> step_column_;
    std::vector<std::size_t> value_columns_;
    std::shared_ptr<ScenarioFile> file_;

    double first_step_ = 0;
    std::int64_t steps_ = 0; ///< Zero until the first scenario has ended.
    std::string label_;      ///< Of the scenario that is being read, as is the next.
    std::int64_t rows_ = 0;
    Origin last_row_;
    std::vector<double> values_;
};

} // namespace

std::shared_ptr<const ScenarioFile> read_scenario_csv(const std::filesystem::path& path) {
    return CsvReader(path).read();
}

} // namespace voltcone
