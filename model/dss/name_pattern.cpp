#include "model/dss/name_pattern.hpp"

#include "model/dss/limits.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

constexpr int most_repeats = 32;
constexpr int most_groups = 8;

bool is_repeat(char letter) {
    return letter == '*' || letter == '+' || letter == '?' || letter == '{';
}

/// Whether the bounds at the start of the text, such as "2,3}", are small.
bool small_bounds(std::string_view text) {
    for (std::string_view bounds = text::take_until(text, '}'); !bounds.empty();) {
        if (text::parse_number(text::take_until(bounds, ',')).value_or(0) > most_repeats) {
            return false;
        }
    }
    return true;
}

/// Compiling takes time and memory exponential in the nesting of repeats, so a repeat may apply only to a single
/// character or class, or be a '?' after a group.
bool is_simple(std::string_view pattern) {
    for (std::size_t i = 1; i < pattern.size(); ++i) {
        const char before = i > 1 && pattern[i - 2] == '\\' ? 'x' : pattern[i - 1];
        const bool nested = is_repeat(before) || before == '}' || (before == ')' && pattern[i] != '?');
        if ((is_repeat(pattern[i]) && nested) || (pattern[i] == '{' && !small_bounds(pattern.substr(i + 1)))) {
            return false;
        }
    }
    return std::ssize(pattern) <= limits::pattern_length && std::ranges::count(pattern, '(') <= most_groups &&
           std::ranges::count(pattern, '{') <= most_groups;
}

/// Rewrites Perl's classes of characters for POSIX. Nothing if there is an escape that POSIX would misread.
std::optional<std::string> to_posix(std::string_view pattern) {
    std::string posix;
    bool in_brackets = false;
    for (std::size_t i = 0; i < pattern.size(); ++i) {
        const char escaped = pattern[i] == '\\' && i + 1 < pattern.size() ? pattern[++i] : '\0';
        if (escaped == '\0') {
            in_brackets = pattern[i] == '[' || (in_brackets && pattern[i] != ']');
            posix += pattern[i];
        } else if (escaped == 'd' || escaped == 'w') {
            const std::string_view members = escaped == 'd' ? "0-9" : "0-9a-z_";
            posix += in_brackets ? std::string(members) : fmt::format("[{}]", members);
        } else if (std::string_view(".[](){}*+?|^$\\-_/#").find(escaped) == std::string_view::npos) {
            return std::nullopt;
        } else {
            posix += in_brackets ? std::string(1, escaped) : std::string{'\\', escaped};
        }
    }
    return posix;
}

} // namespace

NamePattern::NamePattern(std::string_view pattern, const Session& session) {
    const auto posix = is_simple(pattern) ? to_posix(pattern) : std::nullopt;
    if (!posix || regcomp(&compiled_, posix->c_str(), REG_EXTENDED | REG_ICASE | REG_NOSUB) != 0) {
        session.fail(text::quote(pattern) + " is not a supported regular expression; to match every name, write "
                                            "class..*");
    }
}

} // namespace voltcone::dss
