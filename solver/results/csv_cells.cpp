#include "solver/results/csv_cells.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>

namespace voltcone {
namespace {

/// Some spreadsheets trim a cell before they look at it.
bool starts_like_formula(std::string_view text) {
    const std::size_t first = text.find_first_not_of(' ');
    return first != std::string_view::npos && text.find_first_of("=+-@\t\r\n") == first;
}

template <class Real>
void append_real(std::string& line, Real value) {
    if (std::isnan(value)) {
        return;
    }
    std::array<char, 32> digits{};
    char* const end = digits.data() + digits.size();
    const bool is_whole = std::abs(value) < Real(1e15) && value == std::trunc(value);
    line.append(digits.data(), is_whole ? std::to_chars(digits.data(), end, static_cast<std::int64_t>(value)).ptr
                                        : std::to_chars(digits.data(), end, value, std::chars_format::general).ptr);
}

} // namespace

std::string text_cell(std::string_view text, Quotes quotes) {
    const bool is_quoted = quotes == Quotes::always || text.find_first_of(",;\"\t\r\n") != std::string_view::npos;
    std::string cell = is_quoted ? "\"" : "";
    if (starts_like_formula(text) || text.starts_with('\'')) {
        cell += '\'';
    }
    for (const char letter : text) {
        cell.append(letter == '"' ? 2 : 1, letter);
    }
    return is_quoted ? cell + '"' : cell;
}

void append_number(std::string& line, double value) {
    append_real(line, value);
}

void append_number(std::string& line, float value) {
    append_real(line, value);
}

} // namespace voltcone
