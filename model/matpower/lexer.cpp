#include "model/matpower/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <utility>

namespace voltcone::matpower {
namespace {

constexpr std::string_view blanks = " \t\f\v";

bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

bool is_letter(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

bool continues_name(char c) {
    return is_letter(c) || is_digit(c) || c == '_';
}

bool is_one_of(char c, std::string_view set) {
    return set.find(c) != std::string_view::npos;
}

} // namespace

std::string Token::describe() const {
    if (kind == Kind::newline) {
        return "the end of the line";
    }
    return kind == Kind::end_of_file ? "the end of the file" : fmt::format("'{:.40}'", text);
}

Lexer::Lexer(std::string_view source, std::string file) : source_(source), origin_{std::move(file), 1} {}

Token Lexer::next() {
    const std::size_t before = position_;
    skip_blanks();
    Token token;
    token.line = origin_.line;
    token.blank_before = position_ != before;
    if (position_ == source_.size()) {
        return token;
    }
    const char c = at(0);
    if (c == '\n' || c == '\r') {
        token.kind = Token::Kind::newline;
        skip_line();
    } else if (is_digit(c) || (c == '.' && is_digit(at(1)))) {
        read_number(token);
    } else if (is_letter(c)) {
        read_name(token);
    } else if (c == '"' || (c == '\'' && (token.blank_before || !after_operand_))) {
        read_text(token);
    } else {
        read_symbol(token);
    }
    token.blank_after = is_one_of(at(0), blanks) || starts_with("...");
    after_operand_ =
        token.kind == Token::Kind::symbol ? is_one_of(token.text.back(), ")]}'") : token.kind != Token::Kind::newline;
    return token;
}

char Lexer::at(std::size_t ahead) const {
    return position_ + ahead < source_.size() ? source_[position_ + ahead] : '\0';
}

bool Lexer::starts_with(std::string_view text) const {
    return source_.substr(position_).starts_with(text);
}

std::string_view Lexer::rest_of_line() const {
    const auto rest = source_.substr(position_);
    return rest.substr(0, rest.find_first_of("\r\n"));
}

bool Lexer::line_is(std::string_view marker) const {
    const auto line = source_.substr(line_start_, position_ - line_start_ + rest_of_line().size());
    const auto first = line.find_first_not_of(blanks);
    return first != std::string_view::npos && line.substr(first, line.find_last_not_of(blanks) - first + 1) == marker;
}

void Lexer::skip_line() {
    position_ += rest_of_line().size();
    position_ = std::min(position_ + (starts_with("\r\n") ? 2 : 1), source_.size());
    line_start_ = position_;
    ++origin_.line;
}

void Lexer::skip_block_comment() {
    const Origin opening = origin_;
    int depth = 0;
    do {
        if (position_ == source_.size()) {
            throw InputError(opening, "", "this block comment is never closed by '%}'");
        }
        depth += line_is("%{") ? 1 : 0;
        depth -= line_is("%}") ? 1 : 0;
        skip_line();
    } while (depth > 0);
}

void Lexer::skip_blanks() {
    while (true) {
        if (is_one_of(at(0), blanks)) {
            ++position_;
        } else if (starts_with("...")) {
            skip_line();
        } else if (at(0) != '%') {
            return;
        } else if (line_is("%{")) {
            skip_block_comment();
        } else {
            position_ += rest_of_line().size();
        }
    }
}

void Lexer::read_number(Token& token) {
    const char* first = source_.data() + position_;
    const auto [last, error] = std::from_chars(first, source_.data() + source_.size(), token.number);
    const std::size_t start = position_;
    position_ += last - first;
    // In `2./x` and `2...` the point belongs to what follows.
    if (source_[position_ - 1] == '.' && (is_one_of(at(0), "*/^'") || (starts_with("..") && at(2) != '.'))) {
        --position_;
    }
    const std::size_t end = position_;
    while (continues_name(at(0)) || (at(0) == '.' && is_digit(at(1)))) {
        ++position_;
    }
    token.kind = Token::Kind::number;
    token.text = source_.substr(start, position_ - start);
    if (error != std::errc() || position_ != end) {
        fail(fmt::format("{} is not a real number in the range of a double", token.describe()));
    }
}

void Lexer::read_name(Token& token) {
    token.kind = Token::Kind::name;
    for (; continues_name(at(0)); ++position_) {
        token.text += at(0);
    }
}

void Lexer::read_text(Token& token) {
    token.kind = Token::Kind::text;
    const char quote = at(0);
    for (++position_; at(0) != quote || at(1) == quote; position_ += at(0) == quote ? 2 : 1) {
        if (position_ == source_.size() || is_one_of(at(0), "\r\n")) {
            fail("this text has no closing quote");
        }
        token.text += at(0);
    }
    ++position_;
}

void Lexer::read_symbol(Token& token) {
    const char c = at(0);
    if (!is_one_of(c, "+-*/^'()[]{},;:.=<>~&|")) {
        const auto byte = static_cast<unsigned char>(c);
        fail(byte > ' ' && byte < 0x7f ? fmt::format("'{}' is not supported in a case file", c)
                                       : fmt::format("byte 0x{:02x} may only stand in a comment or a text", byte));
    }
    const bool pair = (c == '.' && is_one_of(at(1), "*/^'")) || (is_one_of(c, "=<>~") && at(1) == '=');
    token.kind = Token::Kind::symbol;
    token.text = source_.substr(position_, pair ? 2 : 1);
    position_ += token.text.size();
}

void Lexer::fail(const std::string& cause) const {
    throw InputError(origin_, "", cause);
}

} // namespace voltcone::matpower
