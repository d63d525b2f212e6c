#pragma once

#include "model/matpower/lexer.hpp"
#include "model/matpower/value.hpp"

#include <map>
#include <optional>

namespace voltcone::matpower {

struct Variable {
    Value value;
    int line = 0; ///< where it was last set as a whole
};

/// A field of a struct is a variable with a dotted name, such as "mpc.bus".
using Variables = std::map<std::string, Variable, std::less<>>;

/// Evaluates MATLAB expressions as it reads them, by recursive descent. Its errors are ValueErrors.
class Evaluator {
  public:
    Evaluator(Lexer lexer, const Variables& variables);

    const Token& peek() const { return token_; }
    Token take();
    bool accept(std::string_view symbol);
    void expect(std::string_view symbol);
    /// The line of the last token taken, which is where a fault is found.
    int line() const { return line_; }

    std::string name();
    /// A name with its fields, such as "mpc.bus".
    std::string dotted_name();
    Value expression();
    /// The one or two subscripts of `target`, from the opening to the closing parenthesis.
    std::vector<Value> subscripts(const Value& target);
    /// Counts entries computed towards the limit for one file, which bounds both time and memory.
    void charge(std::size_t entries);

  private:
    /// What the innermost bracket means for the tokens in it.
    struct Context {
        bool blanks_separate = false;
        std::optional<double> end; ///< the value of `end`
        int depth = 0;
    };

    Value nested_expression(bool blanks_separate, std::optional<double> end);
    bool at_operator(int level) const;
    Value binary(int level);
    Value range();
    Value prefixed(bool is_exponent);
    Value power();
    Value primary();
    Value reference();
    std::vector<Value> arguments();
    Value literal(bool is_cell);
    Value literal_row(bool is_cell);
    Value charged(Value value);
    Value subscript(std::size_t extent);
    bool has_second_subscript();

    Lexer lexer_;
    const Variables* variables_;
    Token token_;
    int line_ = 1;
    Context context_;
    std::size_t work_ = 0;
};

} // namespace voltcone::matpower
