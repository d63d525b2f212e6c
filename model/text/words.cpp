#include "model/text/words.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace voltcone::text {
namespace {

constexpr std::size_t longest_quoted = 80;

/// Insertions, deletions, substitutions and swaps of neighbours.
std::size_t edit_distance(std::string_view from, std::string_view to) {
    std::vector<std::size_t> older(to.size() + 1);
    std::vector<std::size_t> last(to.size() + 1);
    std::vector<std::size_t> row(to.size() + 1);
    for (std::size_t j = 0; j <= to.size(); ++j) {
        last[j] = j;
    }
    for (std::size_t i = 1; i <= from.size(); ++i) {
        row[0] = i;
        for (std::size_t j = 1; j <= to.size(); ++j) {
            row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1)});
            if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
                row[j] = std::min(row[j], older[j - 2] + 1);
            }
        }
        older.swap(last);
        last.swap(row);
    }
    return last.back();
}

} // namespace

std::string lower(std::string_view word) {
    std::string result(word);
    for (char& letter : result) {
        letter = lower(letter);
    }
    return result;
}

std::string_view trim(std::string_view word) {
    const auto blank = [](char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); };
    while (!word.empty() && blank(word.front())) {
        word.remove_prefix(1);
    }
    while (!word.empty() && blank(word.back())) {
        word.remove_suffix(1);
    }
    return word;
}

bool equal_ignoring_case(std::string_view left, std::string_view right) {
    return left.size() == right.size() && starts_ignoring_case(left, right);
}

bool starts_ignoring_case(std::string_view word, std::string_view prefix) {
    return word.size() >= prefix.size() &&
           std::equal(prefix.begin(), prefix.end(), word.begin(), [](char a, char b) { return lower(a) == lower(b); });
}

std::string_view take_until(std::string_view& text, char mark) {
    const std::string_view taken = text.substr(0, text.find(mark));
    text.remove_prefix(std::min(taken.size() + 1, text.size()));
    return taken;
}

std::optional<double> parse_number(std::string_view word) {
    if (word.starts_with('+') && !word.starts_with("+-")) {
        word.remove_prefix(1);
    }
    double value = 0;
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (error != std::errc{} || end != word.data() + word.size() || !std::isfinite(value)) {
        return std::nullopt;
    }
    return value;
}

std::optional<double> parse_decimal_comma(std::string_view word) {
    std::string pointed(word);
    std::ranges::replace(pointed, ',', '.');
    return parse_number(pointed);
}

bool is_date_or_time(std::string_view word) {
    if (word.empty() || word.front() < '0' || word.front() > '9') {
        return false;
    }
    const auto count = [&](char mark) { return std::ranges::count(word, mark); };
    return count(':') > 0 || count('-') >= 2 || count('/') >= 2 || (count('.') == 2 && count(',') == 0);
}

std::optional<std::string> nearest_name(std::string_view word, const std::vector<std::string>& candidates) {
    if (word.empty() || word.size() > longest_quoted) {
        return std::nullopt;
    }
    const std::string wanted = lower(word);
    std::size_t least = std::min(std::max<std::size_t>(2, word.size() / 3) + 1, std::max<std::size_t>(2, word.size()));
    std::optional<std::string> nearest;
    for (const std::string& candidate : candidates) {
        if (candidate.size() >= wanted.size() + least) {
            continue;
        }
        if (const std::size_t distance = edit_distance(wanted, lower(candidate)); distance < least) {
            least = distance;
            nearest = candidate;
        }
    }
    return nearest;
}

std::string suggestion(std::string_view word, const std::vector<std::string>& candidates) {
    const auto nearest = nearest_name(word, candidates);
    return nearest ? "; did you mean " + quote(*nearest) + "?" : "";
}

std::string quote(std::string_view word) {
    std::size_t kept = std::min(word.size(), longest_quoted);
    while (kept > 0 && kept < word.size() && (static_cast<unsigned char>(word[kept]) & 0xC0U) == 0x80U) {
        --kept; // Not in the middle of a UTF-8 character.
    }
    std::string shown(word.substr(0, kept));
    std::ranges::replace_if(
        shown, [](unsigned char letter) { return letter < ' ' || letter == 0x7F; }, '?');
    return "'" + shown + (kept < word.size() ? "...'" : "'");
}

} // namespace voltcone::text
