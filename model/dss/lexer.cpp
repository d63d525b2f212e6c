#include "model/dss/lexer.hpp"

#include <algorithm>

namespace voltcone::dss {
namespace {

constexpr std::string_view no_break_space = "\xC2\xA0";

char closer_of(char opener) {
    switch (opener) {
    case '(':
        return ')';
    case '[':
        return ']';
    case '{':
        return '}';
    case '"':
    case '\'':
        return opener;
    default:
        return '\0';
    }
}

bool starts_comment(std::string_view text) {
    return text.starts_with('!') || text.starts_with("//");
}

/// The length in bytes of the blank that the text starts with, or 0.
std::size_t blank_length(std::string_view text) {
    if (text.starts_with(no_break_space)) {
        return no_break_space.size();
    }
    return !text.empty() && static_cast<unsigned char>(text.front()) <= ' ' ? 1 : 0;
}

bool ends_token(std::string_view text) {
    const auto letter = static_cast<unsigned char>(text.front());
    if (letter > '/' && letter < 0x80) {
        return letter == '=';
    }
    return letter == ',' || starts_comment(text) || blank_length(text) > 0;
}

} // namespace

void Lexer::skip_blanks() {
    while (const std::size_t length = blank_length(rest_)) {
        rest_.remove_prefix(length);
    }
    if (starts_comment(rest_)) {
        rest_ = {};
    }
}

bool Lexer::take_token(Parameter& parameter) {
    const char closer = rest_.empty() ? '\0' : closer_of(rest_.front());
    parameter.quoted = closer != '\0';
    std::size_t end = 0;
    if (parameter.quoted) {
        end = std::min(rest_.find(closer, 1), rest_.size());
        parameter.value = rest_.substr(1, end - 1);
        end = std::min(end + 1, rest_.size());
    } else {
        while (end < rest_.size() && !ends_token(rest_.substr(end))) {
            ++end;
        }
        parameter.value = rest_.substr(0, end);
    }
    rest_.remove_prefix(end);
    skip_blanks();
    const bool assigns = rest_.starts_with('=');
    if (assigns || rest_.starts_with(',')) {
        rest_.remove_prefix(1);
        skip_blanks();
    }
    return assigns;
}

std::optional<Parameter> Lexer::next() {
    if (done()) {
        return std::nullopt;
    }
    Parameter parameter;
    if (take_token(parameter)) {
        parameter.name = parameter.value;
        take_token(parameter);
    }
    return parameter;
}

} // namespace voltcone::dss
