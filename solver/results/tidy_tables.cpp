#include "solver/results/tidy_tables.hpp"

#include "model/text/words.hpp"
#include "solver/results/references.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <string_view>
#include <utility>

namespace voltcone {
namespace {

using Pair = std::pair<std::string_view, std::string_view>;

/// By their dimensions. Any other table is named after those, with `facts_suffix` if there is only one.
constexpr std::array table_names{
    Pair{"scenario", "scenarios"},
    Pair{"scenario_step", "steps"},
    Pair{"scenario_step_node", "nodes"},
    Pair{"scenario_step_inverter", "inverters"},
    Pair{"scenario_step_tap_winding", "taps"},
    Pair{"scenario_step_capacitor_bank", "capacitors"},
    Pair{"scenario_step_capacitor_step", "capacitor_steps"},
    Pair{"scenario_step_generator", "generators"},
    Pair{"scenario_step_storage", "storage"},
    Pair{"scenario_step_flexible", "flexible_loads"},
    Pair{"scenario_step_svc", "svcs"},
    Pair{"scenario_step_device", "devices"},
    Pair{"scenario_step_operating_limit", "operating_limits"},
    Pair{"scenario_step_limit", "conflicts"},
    Pair{"step_node", "envelope"},
    Pair{"step_tap_winding", "schedule_taps"},
    Pair{"step_capacitor_step", "schedule_capacitor_steps"},
    Pair{"step_dispatched", "schedule_devices"},
    Pair{"probability", "quantiles"},
    Pair{"costliest", "costliest"},
    Pair{"most_violated", "most_violated"},
};
constexpr std::string_view facts_suffix = "_info";

std::string table_name(const std::vector<std::string>& dimensions) {
    std::string joined;
    for (const std::string& dimension : dimensions) {
        joined += (joined.empty() ? "" : "_") + dimension;
    }
    if (const auto found = std::ranges::find(table_names, joined, &Pair::first); found != table_names.end()) {
        return std::string(found->second);
    }
    return dimensions.size() == 1 ? joined.append(facts_suffix) : joined;
}

/// `marginal_price` in cost/kWh is `marginal_price_cost_per_kwh`, and `source_kw` and `link_ohms` stay as they are.
std::string with_units(const std::string& dataset, const std::string& units) {
    std::string suffix = "_";
    for (const char letter : units == "degree" ? "deg" : text::lower(units)) {
        suffix += letter == '/' ? "_per_" : std::string(1, letter);
    }
    return units == "1" || dataset.ends_with(suffix) || dataset.ends_with(suffix + 's') ? dataset : dataset + suffix;
}

/// "index of a node, or -1 for ground" becomes "name of a node".
std::string as_name(const std::string& description) {
    constexpr std::string_view index = "index";
    return description.starts_with(index)
               ? "name" + description.substr(0, description.find(", or -1")).substr(index.size())
               : description;
}

class Planner {
  public:
    explicit Planner(const hdf5::File& file) : file_(file), names_(file.names()) {}

    std::vector<TidyTable> tables() const {
        std::map<std::vector<std::string>, std::vector<std::string>> groups;
        for (const std::string& name : names_) {
            if (file_.has_attribute(name, "units") && !file_.is_scale(name)) {
                groups[file_.dimensions(name)].push_back(name);
            }
        }
        std::vector<TidyTable> tables;
        for (auto& [dimensions, datasets] : groups) {
            std::ranges::stable_sort(datasets, {}, [&](const std::string& name) { return place_of(name); });
            if (TidyTable table = table_of(dimensions, datasets); std::ranges::count(table.shape, 0) == 0) {
                tables.push_back(std::move(table));
            }
        }
        return tables;
    }

  private:
    bool has(const std::string& name) const { return std::ranges::count(names_, name) > 0; }

    /// The verdict leads, and the comparison comes last.
    int place_of(const std::string& dataset) const {
        return file_.has_attribute(dataset, "flag_meanings") ? 0
               : dataset.starts_with("voltage_")             ? 1
               : dataset.starts_with("baseline_")            ? 3
                                                             : 2;
    }

    std::vector<std::string> meanings_of(const std::string& dataset) const {
        for (const IndexReference& reference : index_references) {
            if (reference.dataset == dataset && has(reference.dimension)) {
                return file_.texts(reference.dimension);
            }
        }
        std::vector<std::string> meanings;
        if (file_.has_attribute(dataset, "flag_meanings")) {
            const std::string words = file_.text_attribute(dataset, "flag_meanings");
            for (std::string_view rest = words; !rest.empty();) {
                meanings.emplace_back(text::take_until(rest, ' '));
            }
        }
        return meanings;
    }

    TidyColumn column_of(const std::string& dataset, std::optional<std::size_t> axis) const {
        const std::string units = file_.text_attribute(dataset, "units");
        TidyColumn column{
            has(units) ? dataset : with_units(dataset, units), dataset, units, "", axis, meanings_of(dataset)};
        if (file_.has_attribute(dataset, "long_name")) {
            const std::string description = file_.text_attribute(dataset, "long_name");
            column.description = column.meanings.empty() ? description : as_name(description);
        }
        return column;
    }

    TidyTable table_of(const std::vector<std::string>& dimensions, const std::vector<std::string>& datasets) const {
        TidyTable table{table_name(dimensions), dimensions, {}, {}, datasets == std::vector<std::string>{"conflict"}};
        for (const std::string& dimension : dimensions) {
            if (!has(dimension) || file_.shape(dimension).size() != 1) {
                throw hdf5::Error(datasets.front() + " has a dimension without labels");
            }
            table.shape.push_back(file_.shape(dimension).front());
            table.columns.push_back(column_of(dimension, table.columns.size()));
        }
        for (const std::string& dataset : datasets) {
            if (dimensions.empty() || file_.shape(dataset) != table.shape) {
                throw hdf5::Error(dataset + " does not have the size of its dimensions");
            }
            table.columns.push_back(column_of(dataset, std::nullopt));
            // Units that differ from row to row are a dataset along the last dimension.
            const std::string units = table.columns.back().units;
            if (has(units) && dimensions.size() > 1) {
                table.columns.push_back(column_of(units, dimensions.size() - 1));
            }
        }
        return table;
    }

    const hdf5::File& file_;
    std::vector<std::string> names_;
};

} // namespace

std::vector<TidyTable> tidy_tables(const hdf5::File& results) {
    return Planner(results).tables();
}

bool is_table_name(const std::string& name) {
    return name.ends_with(facts_suffix) || std::ranges::count(table_names, name, &Pair::second) > 0;
}

} // namespace voltcone
