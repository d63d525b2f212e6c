#include "model/matpower/value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace voltcone::matpower {
namespace {

using Positions = std::vector<std::size_t>;

/// The positions, counted from 0, that a list of indices or a logical mask picks.
Positions positions_of(const Value& subscript, std::size_t extent) {
    subscript.require_numeric();
    const bool mask = subscript.kind == Value::Kind::logical;
    Positions positions;
    for (std::size_t k = 0; k < subscript.size(); ++k) {
        const double entry = subscript.at(k % subscript.rows, k / subscript.rows);
        if (mask && entry == 0) {
            continue;
        }
        const double index = mask ? static_cast<double>(k + 1) : entry;
        if (index < 1 || index > static_cast<double>(extent) || index != std::round(index)) {
            throw ValueError(fmt::format("index {} is not a whole number from 1 to {}", index, extent));
        }
        positions.push_back(static_cast<std::size_t>(index) - 1);
    }
    return positions;
}

std::size_t extent_to_hold(const Positions& positions, std::size_t extent) {
    return positions.empty() ? extent : std::max(extent, std::ranges::max(positions) + 1);
}

Positions all_but(const Positions& dropped, std::size_t extent) {
    std::vector<bool> drop(extent);
    for (const std::size_t position : dropped) {
        drop[position] = true;
    }
    Positions kept;
    for (std::size_t position = 0; position < extent; ++position) {
        if (!drop[position]) {
            kept.push_back(position);
        }
    }
    return kept;
}

Value submatrix(const Value& a, const Positions& rows, const Positions& columns) {
    Value result = Value::filled(rows.size(), columns.size());
    result.kind = a.kind;
    for (std::size_t i = 0; i < rows.size(); ++i) {
        result.row_lines.push_back(a.line_of(rows[i]));
        for (std::size_t j = 0; j < columns.size(); ++j) {
            result.at(i, j) = a.at(rows[i], columns[j]);
        }
    }
    return result;
}

Value select_linear(const Value& a, const Value& subscript) {
    const Positions positions = positions_of(subscript, a.size());
    const bool both_vectors =
        a.size() > 1 && std::min(a.rows, a.columns) == 1 && std::min(subscript.rows, subscript.columns) == 1;
    Value result;
    if (both_vectors || subscript.kind == Value::Kind::logical) {
        const bool as_row = (both_vectors ? a.rows : subscript.rows) == 1;
        result = as_row ? Value::filled(1, positions.size()) : Value::filled(positions.size(), 1);
    } else {
        result = Value::filled(subscript.rows, subscript.columns);
    }
    result.kind = a.kind;
    for (std::size_t k = 0; k < positions.size(); ++k) {
        result.at(k % result.rows, k / result.rows) = a.at(positions[k] % a.rows, positions[k] / a.rows);
    }
    return result;
}

/// Returns the number of entries written.
std::size_t grow(Value& a, std::size_t rows, std::size_t columns) {
    if (rows == a.rows && columns == a.columns) {
        return 0;
    }
    Value grown = Value::filled(rows, columns);
    for (std::size_t k = 0; k < a.size(); ++k) {
        grown.at(k / a.columns, k % a.columns) = a.numbers[k];
    }
    grown.kind = a.kind;
    grown.row_lines = std::move(a.row_lines);
    a = std::move(grown);
    return a.size();
}

std::size_t erase(Value& a, const std::vector<Value>& subscripts) {
    if (subscripts.size() != 2) {
        throw ValueError("deleting needs a row and a column subscript, as in a(3, :) = []");
    }
    const std::size_t before = a.size();
    const Positions rows = all_but(positions_of(subscripts[0], a.rows), a.rows);
    const Positions columns = all_but(positions_of(subscripts[1], a.columns), a.columns);
    if (!rows.empty() && !columns.empty()) {
        throw ValueError("only whole rows or whole columns can be deleted");
    }
    a = columns.empty() ? submatrix(a, rows, all_but({}, a.columns)) : submatrix(a, all_but({}, a.rows), columns);
    return before;
}

std::size_t assign_linear(Value& a, const Value& subscript, const Value& b) {
    const Positions positions = positions_of(subscript, std::min(a.rows, a.columns) > 1 ? a.size() : max_entries);
    if (b.size() != 1 && b.size() != positions.size()) {
        throw ValueError(fmt::format("a {} matrix does not fit {} places", b.shape(), positions.size()));
    }
    std::size_t written = positions.size();
    if (const std::size_t length = extent_to_hold(positions, a.size()); length > a.size()) {
        written += a.rows > 1 && a.columns == 1 ? grow(a, length, 1) : grow(a, 1, length);
    }
    for (std::size_t k = 0; k < positions.size(); ++k) {
        a.at(positions[k] % a.rows, positions[k] / a.rows) = b.at(k % b.rows, k / b.rows % b.columns);
    }
    return written;
}

std::size_t assign_block(Value& a, const Positions& rows, const Positions& columns, const Value& b) {
    const std::size_t count = rows.size() * columns.size();
    const bool same_shape = b.rows == rows.size() && b.columns == columns.size();
    const bool same_length =
        b.size() == count && std::min(b.rows, b.columns) == 1 && std::min(rows.size(), columns.size()) == 1;
    if (count > max_entries || (b.size() != 1 && !same_shape && !same_length)) {
        throw ValueError(fmt::format("a {} matrix does not fit {}x{} places", b.shape(), rows.size(), columns.size()));
    }
    const std::size_t written = count + grow(a, extent_to_hold(rows, a.rows), extent_to_hold(columns, a.columns));
    for (std::size_t k = 0; k < count; ++k) {
        a.at(rows[k / columns.size()], columns[k % columns.size()]) = b.numbers[k % b.size()];
    }
    return written;
}

} // namespace

Value select(const Value& a, const std::vector<Value>& subscripts) {
    a.require_numeric();
    if (subscripts.size() == 1) {
        return select_linear(a, subscripts[0]);
    }
    return submatrix(a, positions_of(subscripts[0], a.rows), positions_of(subscripts[1], a.columns));
}

std::size_t assign(Value& a, const std::vector<Value>& subscripts, const Value& b) {
    a.require_numeric();
    b.require_numeric();
    if (b.rows == 0 && b.columns == 0) {
        return erase(a, subscripts);
    }
    if (b.kind != a.kind) {
        a.kind = Value::Kind::numbers;
    }
    if (subscripts.size() == 1) {
        return assign_linear(a, subscripts[0], b);
    }
    return assign_block(a, positions_of(subscripts[0], max_entries), positions_of(subscripts[1], max_entries), b);
}

} // namespace voltcone::matpower
