// The values of a case file and what MATLAB's operators do with them.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone::matpower {

/// The most entries of one matrix: enough for 700,000 buses.
inline constexpr std::size_t max_entries = 10'000'000;

/// An operation that cannot be done. The interpreter adds the place and makes an InputError of it.
class ValueError : public std::runtime_error {
  public:
    using std::runtime_error::runtime_error;
};

struct Value {
    enum class Kind { numbers, logical, text, names };
    Kind kind = Kind::numbers;
    std::size_t rows = 0;
    std::size_t columns = 0;
    std::vector<double> numbers;    ///< row by row
    std::vector<std::string> texts; ///< one for a text, and one for each cell of names
    std::vector<int> row_lines;     ///< where each row was written; 0 or missing where that is not known

    static Value scalar(double x);
    static Value filled(std::size_t rows, std::size_t columns, double x = 0);
    static Value range(double first, double step, double last);

    std::size_t size() const { return rows * columns; }
    bool is_numeric() const { return kind == Kind::numbers || kind == Kind::logical; }
    double at(std::size_t row, std::size_t column) const { return numbers[row * columns + column]; }
    double& at(std::size_t row, std::size_t column) { return numbers[row * columns + column]; }
    int line_of(std::size_t row) const { return row < row_lines.size() ? row_lines[row] : 0; }
    /// Throws unless this is a single number.
    double as_scalar() const;
    /// Throws for a text or a cell array.
    void require_numeric() const;
    /// As in "3x2".
    std::string shape() const;
};

/// `a symbol b`, for an arithmetic, relational or logical operator. A dimension of one expands to fit.
Value apply_operator(std::string_view symbol, const Value& a, const Value& b);
Value transposed(const Value& a);

/// `[whole, part]` and `[whole; part]`.
void append_columns(Value& whole, const Value& part);
void append_rows(Value& whole, const Value& part);

/// `a(subscripts)`, with one subscript, which counts down the columns, or two.
Value select(const Value& a, const std::vector<Value>& subscripts);
/// `a(subscripts) = b`, which grows `a` with zeros as needed. Assigning `[]` deletes rows or columns.
/// Returns the number of entries written.
std::size_t assign(Value& a, const std::vector<Value>& subscripts, const Value& b);

} // namespace voltcone::matpower
