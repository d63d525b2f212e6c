// Datasets with units and named dimensions, in netCDF-4's conventions.
#pragma once

#include "solver/results/hdf5.hpp"

#include <algorithm>
#include <functional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace voltcone {

void declare(hdf5::File& file, const std::string& name, const std::string& units, const std::string& description,
             hdf5::Type type, const std::vector<std::string>& dimensions);

void add_named_dimension(hdf5::File& file, const std::string& name, const std::vector<std::string>& labels);
void add_numbered_dimension(hdf5::File& file, const std::string& name, std::int64_t size, std::int64_t start = 0);

/// Writes facts about the items along one dimension, each as the dataset "dimension_fact".
template <class Item>
class Facts {
  public:
    Facts(hdf5::File& file, std::string dimension, std::span<const Item> items)
        : file_(file), dimension_(std::move(dimension)), items_(items) {}

    /// The dataset's type follows that of `value(item)`: text, a whole number or a real one.
    template <class Value>
    const Facts& add(const char* fact, const char* units, const char* description, Value value) const {
        using Result = std::remove_cvref_t<std::invoke_result_t<Value, const Item&>>;
        constexpr bool is_text = !std::is_arithmetic_v<Result>;
        std::vector<std::conditional_t<is_text, std::string, double>> values;
        values.reserve(items_.size());
        for (const Item& item : items_) {
            values.emplace_back(std::invoke(value, item));
        }
        const std::string name = dimension_ + "_" + fact;
        const hdf5::Type number_type = std::is_integral_v<Result> ? hdf5::Type::int32 : hdf5::Type::float64;
        declare(file_, name, units, description, is_text ? hdf5::Type::text : number_type, {dimension_});
        if constexpr (is_text) {
            file_.write(name, values);
        } else {
            file_.write(name, 0, values);
        }
        return *this;
    }

  private:
    hdf5::File& file_;
    std::string dimension_;
    std::span<const Item> items_;
};

template <class Item, class Label>
Facts<Item> add_items(hdf5::File& file, const std::string& dimension, std::span<const Item> items, Label label) {
    std::vector<std::string> labels(items.size());
    std::ranges::transform(items, labels.begin(), label);
    add_named_dimension(file, dimension, labels);
    return {file, dimension, items};
}

} // namespace voltcone
