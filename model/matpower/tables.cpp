#include "model/matpower/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace voltcone::matpower {

Row::Row(const Value& matrix, std::size_t index, std::string table, Origin origin)
    : matrix_(&matrix), index_(index), table_(std::move(table)), origin_(std::move(origin)) {}

double Row::limit(Column column) const {
    if (column.number > matrix_->columns) {
        fail(fmt::format("{} is column {}, but the row has only {}", column.name, column.number, matrix_->columns));
    }
    const double x = matrix_->at(index_, column.number - 1);
    if (std::isnan(x)) {
        fail(fmt::format("{} is not a number", column.name));
    }
    return x;
}

double Row::operator[](Column column) const {
    const double x = limit(column);
    if (std::isinf(x)) {
        fail(fmt::format("{} must be finite", column.name));
    }
    return x;
}

double Row::magnitude(Column column) const {
    const double x = (*this)[column];
    if (x < 0) {
        fail(fmt::format("{} is {}, and must not be negative", column.name, x));
    }
    return x;
}

int Row::whole(Column column, int least, int most) const {
    const double x = limit(column);
    if (x < least || x > most || x != std::round(x)) {
        fail(fmt::format("{} is {}, and must be a whole number from {} to {}", column.name, x, least, most));
    }
    return static_cast<int>(x);
}

void Row::fail(const std::string& cause) const {
    throw InputError(origin_, fmt::format("{} row {}", table_, index_ + 1), cause);
}

Tables::Tables(Workspace workspace, std::string file) : workspace_(std::move(workspace)), file_(std::move(file)) {
    if (workspace_.outputs.size() <= 1) {
        prefix_ = (workspace_.outputs.empty() ? "mpc" : workspace_.outputs[0]) + ".";
    }
}

const Variable* Tables::find(const std::string& field) const {
    const auto found = workspace_.variables.find(prefix_ + field);
    return found == workspace_.variables.end() ? nullptr : &found->second;
}

std::vector<Row> Tables::rows(const std::string& field) const {
    const Variable* variable = find(field);
    if (variable == nullptr) {
        fail(field, "a MATPOWER case must set this");
    }
    const Value& matrix = variable->value;
    if (!matrix.is_numeric()) {
        fail(field, "must hold numbers");
    }
    std::vector<Row> rows;
    for (std::size_t i = 0; i < matrix.rows && matrix.columns > 0; ++i) {
        rows.emplace_back(matrix, i, prefix_ + field,
                          Origin{file_, matrix.line_of(i) > 0 ? matrix.line_of(i) : variable->line});
    }
    return rows;
}

std::vector<std::string> Tables::fields() const {
    std::vector<std::string> names;
    for (const auto& [name, variable] : workspace_.variables) {
        if (prefix_.empty() ? std::ranges::count(workspace_.outputs, name) > 0 : name.starts_with(prefix_)) {
            names.push_back(name.substr(prefix_.size()));
        }
    }
    return names;
}

void Tables::fail(const std::string& field, const std::string& cause) const {
    const Variable* variable = find(field);
    throw InputError({file_, variable == nullptr ? 0 : variable->line}, prefix_ + field, cause);
}

} // namespace voltcone::matpower
