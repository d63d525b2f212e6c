#pragma once

#include "model/input_error.hpp"

#include <string>
#include <string_view>

namespace voltcone::matpower {

struct Token {
    enum class Kind { number, name, text, symbol, newline, end_of_file };
    Kind kind = Kind::end_of_file;
    std::string text;
    double number = 0;
    int line = 1;
    /// Inside brackets blanks carry meaning: `[a -b]` has two entries and `[a - b]` has one.
    bool blank_before = false;
    bool blank_after = false;

    bool is(std::string_view symbol) const { return kind == Kind::symbol && text == symbol; }
    bool is_name(std::string_view name) const { return kind == Kind::name && text == name; }
    /// How a message refers to this token.
    std::string describe() const;
};

/// Cuts MATLAB source into tokens, dropping comments and joining continued lines. The source must outlive it.
class Lexer {
  public:
    Lexer(std::string_view source, std::string file);
    Token next();

  private:
    char at(std::size_t ahead) const;
    bool starts_with(std::string_view text) const;
    std::string_view rest_of_line() const;
    bool line_is(std::string_view marker) const;
    void skip_line();
    void skip_block_comment();
    void skip_blanks();
    void read_number(Token& token);
    void read_name(Token& token);
    void read_text(Token& token);
    void read_symbol(Token& token);
    [[noreturn]] void fail(const std::string& cause) const;

    std::string_view source_;
    Origin origin_;
    std::size_t position_ = 0;
    std::size_t line_start_ = 0;
    bool after_operand_ = false;
};

} // namespace voltcone::matpower
