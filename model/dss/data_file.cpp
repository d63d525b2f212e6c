#include "model/dss/data_file.hpp"

#include "model/dss/lexer.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

/// Splits a row into at most `most` cells.
void split_cells(std::string_view row, std::size_t most, std::vector<std::string_view>& cells) {
    cells.clear();
    if (row.find(';') == std::string_view::npos) {
        for (Lexer lexer(row); !lexer.done() && cells.size() < most;) {
            cells.push_back(text::trim(lexer.next_value()));
        }
        return;
    }
    while (!row.empty() && cells.size() < most) {
        const std::string_view cell = text::trim(text::take_until(row, ';'));
        cells.push_back(cell.size() >= 2 && cell.front() == '"' ? cell.substr(1, cell.size() - 2) : cell);
    }
}

std::optional<double> parse_cell(std::string_view cell) {
    const auto number = text::parse_number(cell);
    return number ? number : text::parse_decimal_comma(cell);
}

/// Notices one column of numbers with decimal commas, which would otherwise pass for two columns of whole numbers.
class DecimalCommaWatch {
  public:
    void see(std::string_view row) {
        if (!possible_) {
            return;
        }
        possible_ = row.find_first_not_of("-0123456789,") == std::string_view::npos && parse_cell(row).has_value();
        if (const std::size_t comma = row.find(','); comma != std::string_view::npos) {
            example_ = row;
            whole_parts_small_ = whole_parts_small_ && (row.starts_with("0,") || row.starts_with("1,"));
            leading_zero_ = leading_zero_ || (row.size() > comma + 2 && row[comma + 1] == '0');
        }
    }
    bool suspects() const { return possible_ && !example_.empty() && (whole_parts_small_ || leading_zero_); }
    std::string_view example() const { return example_; }

  private:
    bool possible_ = true;
    bool whole_parts_small_ = true;
    bool leading_zero_ = false;
    std::string_view example_;
};

/// Appends the wanted numbers of a row. Returns what is wrong with it instead, if anything.
std::string append_row(const std::vector<std::string_view>& cells, const Columns& columns,
                       std::vector<double>& values) {
    auto first = static_cast<std::size_t>(columns.first - 1);
    while (columns.first == 1 && first < cells.size() && text::is_date_or_time(cells[first])) {
        ++first;
    }
    const std::size_t size = values.size();
    for (std::size_t i = first; i < first + static_cast<std::size_t>(columns.count); ++i) {
        const auto number = i < cells.size() ? parse_cell(cells[i]) : std::nullopt;
        if (!number) {
            values.resize(size);
            return i < cells.size() ? text::quote(cells[i]) + " is not a number"
                                    : fmt::format("the row has no column {}", i + 1);
        }
        values.push_back(*number);
    }
    return {};
}

} // namespace

std::vector<double> read_columns(std::string_view file, const Columns& columns, std::size_t most_rows,
                                 Session& session) {
    constexpr std::size_t most_time_cells = 2;
    constexpr int most_title_rows = 8;
    std::string_view rest = session.read_data(file);
    const auto place = [&](int line) { return fmt::format("{}, line {}: ", text::quote(file), line); };
    std::vector<double> values;
    std::vector<std::string_view> cells;
    DecimalCommaWatch watch;
    int empty_line = 0;
    for (int line = 1; !rest.empty() && values.size() < most_rows * static_cast<std::size_t>(columns.count); ++line) {
        const std::string_view row = text::trim(text::take_until(rest, '\n'));
        split_cells(row, static_cast<std::size_t>(columns.first - 1 + columns.count) + most_time_cells, cells);
        if ((line == 1 && columns.header) || std::ranges::all_of(cells, &std::string_view::empty)) {
            empty_line = empty_line == 0 && !values.empty() ? line : empty_line;
            continue;
        }
        if (const std::string fault = append_row(cells, columns, values); fault.empty()) {
            watch.see(row);
        } else if (!values.empty() || line > most_title_rows || parse_cell(cells.front())) {
            session.fail(place(line) + fault);
        }
        if (empty_line > 0) {
            session.warn(place(empty_line) + "empty rows are skipped; OpenDSS would read them as 0");
            empty_line = -1;
        }
    }
    if (values.empty() && most_rows > 0) {
        session.fail(text::quote(file) + " holds no numbers");
    }
    if (columns.first == 1 && columns.count == 1 && watch.suspects()) {
        session.fail(fmt::format("{} is ambiguous: {} could be two columns or one number with a decimal comma; write "
                                 "decimal points",
                                 text::quote(file), text::quote(watch.example())));
    }
    session.spend(values.size() * sizeof(double));
    return values;
}

std::vector<double> read_binary(std::string_view file, std::size_t width, std::size_t most, Session& session) {
    const std::string bytes = session.read_bytes(session.resolve(file));
    if (bytes.size() % width != 0) {
        session.fail(fmt::format("{} does not hold a whole number of {}-byte values", text::quote(file), width));
    }
    std::vector<double> values(std::min(bytes.size() / width, most));
    for (std::size_t i = 0; i < values.size(); ++i) {
        std::uint64_t bits = 0;
        for (std::size_t byte = width; byte-- > 0;) {
            bits = (bits << 8U) | static_cast<unsigned char>(bytes[i * width + byte]);
        }
        values[i] = width == sizeof(double) ? std::bit_cast<double>(bits)
                                            : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
        if (!std::isfinite(values[i])) {
            session.fail(fmt::format("value {} of {} is not a finite number", i + 1, text::quote(file)));
        }
    }
    return values;
}

} // namespace voltcone::dss
