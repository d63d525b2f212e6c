#include "model/matpower/value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace voltcone::matpower {
namespace {

void require_room(double entries) {
    if (std::isnan(entries) || entries > static_cast<double>(max_entries)) {
        throw ValueError(fmt::format("a matrix may have at most {} entries", max_entries));
    }
}

double truth(bool condition) {
    return condition ? 1 : 0;
}

double real_power(double base, double exponent) {
    if (base < 0 && exponent != std::round(exponent)) {
        throw ValueError(fmt::format("({})^{} is not a real number", base, exponent));
    }
    return std::pow(base, exponent);
}

struct EntryOperator {
    std::string_view symbol;
    Value::Kind result;
    double (*apply)(double, double);
};

constexpr std::array<EntryOperator, 13> entry_operators{{
    {"+", Value::Kind::numbers, [](double a, double b) { return a + b; }},
    {"-", Value::Kind::numbers, [](double a, double b) { return a - b; }},
    {"*", Value::Kind::numbers, [](double a, double b) { return a * b; }},
    {"/", Value::Kind::numbers, [](double a, double b) { return a / b; }},
    {"^", Value::Kind::numbers, real_power},
    {"==", Value::Kind::logical, [](double a, double b) { return truth(a == b); }},
    {"~=", Value::Kind::logical, [](double a, double b) { return truth(a != b); }},
    {"<", Value::Kind::logical, [](double a, double b) { return truth(a < b); }},
    {"<=", Value::Kind::logical, [](double a, double b) { return truth(a <= b); }},
    {">", Value::Kind::logical, [](double a, double b) { return truth(a > b); }},
    {">=", Value::Kind::logical, [](double a, double b) { return truth(a >= b); }},
    {"&", Value::Kind::logical, [](double a, double b) { return truth(a != 0 && b != 0); }},
    {"|", Value::Kind::logical, [](double a, double b) { return truth(a != 0 || b != 0); }},
}};

bool is_matrix_algebra(std::string_view symbol, const Value& a, const Value& b) {
    return (symbol == "*" && a.size() != 1 && b.size() != 1) || (symbol == "/" && b.size() != 1) ||
           (symbol == "^" && (a.size() != 1 || b.size() != 1));
}

bool extents_agree(std::size_t a, std::size_t b) {
    return a == b || a == 1 || b == 1;
}

Value::Kind joined_kind(const Value& whole, const Value& part) {
    return whole.kind == part.kind ? whole.kind : Value::Kind::numbers;
}

} // namespace

Value Value::scalar(double x) {
    return filled(1, 1, x);
}

Value Value::filled(std::size_t rows, std::size_t columns, double x) {
    require_room(std::max(static_cast<double>(rows), 1.0) * std::max(static_cast<double>(columns), 1.0));
    Value value;
    value.rows = rows;
    value.columns = columns;
    value.numbers.assign(rows * columns, x);
    return value;
}

Value Value::range(double first, double step, double last) {
    const double rounding = 1e-10;
    const double count = step == 0 ? 0 : std::floor((last - first) / step + rounding) + 1;
    require_room(count);
    Value value = filled(1, static_cast<std::size_t>(std::max(count, 0.0)));
    for (std::size_t i = 0; i < value.columns; ++i) {
        value.numbers[i] = first + static_cast<double>(i) * step;
    }
    return value;
}

double Value::as_scalar() const {
    require_numeric();
    if (size() != 1) {
        throw ValueError(fmt::format("expected one number, not a {} matrix", shape()));
    }
    return numbers[0];
}

void Value::require_numeric() const {
    if (!is_numeric()) {
        throw ValueError("expected numbers, not a text or a cell array");
    }
}

std::string Value::shape() const {
    return fmt::format("{}x{}", rows, columns);
}

Value apply_operator(std::string_view symbol, const Value& a, const Value& b) {
    a.require_numeric();
    b.require_numeric();
    if (is_matrix_algebra(symbol, a, b)) {
        throw ValueError(fmt::format("'{0}' of a {1} and a {2} matrix is not supported; '.{0}' works entry by entry",
                                     symbol, a.shape(), b.shape()));
    }
    if (!extents_agree(a.rows, b.rows) || !extents_agree(a.columns, b.columns)) {
        throw ValueError(
            fmt::format("the sizes {} and {} on either side of '{}' differ", a.shape(), b.shape(), symbol));
    }
    const auto* found =
        std::ranges::find(entry_operators, symbol.substr(symbol.starts_with('.') ? 1 : 0), &EntryOperator::symbol);
    Value result = Value::filled(a.rows == 1 ? b.rows : a.rows, a.columns == 1 ? b.columns : a.columns);
    result.kind = found->result;
    for (std::size_t i = 0; i < result.rows; ++i) {
        for (std::size_t j = 0; j < result.columns; ++j) {
            result.at(i, j) = found->apply(a.at(i % a.rows, j % a.columns), b.at(i % b.rows, j % b.columns));
        }
    }
    return result;
}

Value transposed(const Value& a) {
    Value result = a;
    std::swap(result.rows, result.columns);
    result.row_lines.clear();
    if (a.kind == Value::Kind::names && std::min(a.rows, a.columns) <= 1) {
        return result;
    }
    a.require_numeric();
    for (std::size_t i = 0; i < a.rows; ++i) {
        for (std::size_t j = 0; j < a.columns; ++j) {
            result.at(j, i) = a.at(i, j);
        }
    }
    return result;
}

void append_columns(Value& whole, const Value& part) {
    if (whole.size() == 0) {
        whole = part;
    } else if (part.size() != 0) {
        if (whole.rows != part.rows) {
            throw ValueError(
                fmt::format("a {} and a {} matrix cannot stand side by side", whole.shape(), part.shape()));
        }
        require_room(static_cast<double>(whole.size() + part.size()));
        whole.kind = joined_kind(whole, part);
        if (whole.rows == 1) {
            whole.numbers.insert(whole.numbers.end(), part.numbers.begin(), part.numbers.end());
            whole.texts.insert(whole.texts.end(), part.texts.begin(), part.texts.end());
            whole.columns += part.columns;
        } else {
            Value columns = transposed(whole);
            append_rows(columns, transposed(part));
            whole = transposed(columns);
        }
    }
}

void append_rows(Value& whole, const Value& part) {
    if (whole.size() == 0) {
        whole = part;
    } else if (part.size() != 0) {
        if (whole.columns != part.columns) {
            throw ValueError(
                fmt::format("this row has {} entries and those above it have {}", part.columns, whole.columns));
        }
        require_room(static_cast<double>(whole.size() + part.size()));
        whole.kind = joined_kind(whole, part);
        whole.numbers.insert(whole.numbers.end(), part.numbers.begin(), part.numbers.end());
        whole.texts.insert(whole.texts.end(), part.texts.begin(), part.texts.end());
        whole.row_lines.resize(whole.rows);
        whole.row_lines.insert(whole.row_lines.end(), part.row_lines.begin(), part.row_lines.end());
        whole.rows += part.rows;
    }
}

} // namespace voltcone::matpower
