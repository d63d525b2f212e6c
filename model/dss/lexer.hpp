// Splits one line of a script into parameters: values, each with or without a name.
#pragma once

#include <optional>
#include <string_view>

namespace voltcone::dss {

struct Parameter {
    std::string_view name; ///< Empty if the value stands alone.
    std::string_view value;
    bool quoted = false; ///< The value was wrapped in quotes or brackets, which are not part of it.
};

/// Blanks, tabs and one comma separate; '!' and "//" start a comment. A wrapper that never closes runs to the line's
/// end.
class Lexer {
  public:
    explicit Lexer(std::string_view line) : rest_(line) { skip_blanks(); }

    bool done() const { return rest_.empty(); }
    std::size_t size() const { return rest_.size(); }
    std::optional<Parameter> next();
    /// The next value, which is empty if there is none.
    std::string_view next_value() { return next().value_or(Parameter{}).value; }

  private:
    void skip_blanks();
    /// Reads a token into the parameter's value. Returns whether '=' follows it.
    bool take_token(Parameter& parameter);

    std::string_view rest_;
};

} // namespace voltcone::dss
