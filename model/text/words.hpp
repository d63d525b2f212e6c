// Names and numbers in users' text. Letter case is ASCII's, and nothing depends on the locale.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone::text {

constexpr char lower(char letter) {
    return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

std::string lower(std::string_view word);
std::string_view trim(std::string_view word);
bool equal_ignoring_case(std::string_view left, std::string_view right);
bool starts_ignoring_case(std::string_view word, std::string_view prefix);

/// Takes what comes before the next `mark` off the front of the text, and the mark with it.
std::string_view take_until(std::string_view& text, char mark);

/// The finite decimal number that is the whole of `word`, such as "-1.5e3", "+2" or ".5".
std::optional<double> parse_number(std::string_view word);

/// The same, with a comma in place of the point.
std::optional<double> parse_decimal_comma(std::string_view word);

/// Such as 13:30, 2024-06-01T13:30 or 1.6.2024.
bool is_date_or_time(std::string_view word);

/// The candidate that `word` is most likely a misspelling of, if any is close.
std::optional<std::string> nearest_name(std::string_view word, const std::vector<std::string>& candidates);

/// "; did you mean 'x'?" for the nearest name, or nothing: the tail of an error message.
std::string suggestion(std::string_view word, const std::vector<std::string>& candidates);

/// The word in single quotes for a message, cut short if long and with control characters replaced.
std::string quote(std::string_view word);

} // namespace voltcone::text
