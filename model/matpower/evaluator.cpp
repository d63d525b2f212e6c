#include "model/matpower/evaluator.hpp"

#include "model/matpower/builtins.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace voltcone::matpower {
namespace {

constexpr int max_depth = 32;
constexpr std::size_t max_work = 100'000'000;

/// From the loosest to the tightest. Signs, then powers, bind tighter still.
enum Level { either, both, comparison, colon, sum, product };

constexpr std::array<std::pair<std::string_view, Level>, 15> operator_levels{{
    {"|", either},
    {"&", both},
    {"==", comparison},
    {"~=", comparison},
    {"<", comparison},
    {"<=", comparison},
    {">", comparison},
    {">=", comparison},
    {":", colon},
    {"+", sum},
    {"-", sum},
    {"*", product},
    {"/", product},
    {".*", product},
    {"./", product},
}};

Value text_value(std::string text) {
    Value value;
    value.kind = Value::Kind::text;
    value.rows = 1;
    value.columns = text.size();
    value.texts.push_back(std::move(text));
    return value;
}

Value as_cell(Value value) {
    if (value.kind != Value::Kind::text) {
        throw ValueError("a cell array may only hold texts in quotes");
    }
    value.kind = Value::Kind::names;
    value.columns = 1;
    return value;
}

} // namespace

Evaluator::Evaluator(Lexer lexer, const Variables& variables)
    : lexer_(std::move(lexer)), variables_(&variables), token_(lexer_.next()) {}

Token Evaluator::take() {
    line_ = token_.line;
    return std::exchange(token_, lexer_.next());
}

bool Evaluator::accept(std::string_view symbol) {
    const bool found = token_.is(symbol);
    if (found) {
        take();
    }
    return found;
}

void Evaluator::expect(std::string_view symbol) {
    if (const Token token = take(); !token.is(symbol)) {
        throw ValueError(fmt::format("expected '{}' but found {}", symbol, token.describe()));
    }
}

std::string Evaluator::name() {
    Token token = take();
    if (token.kind != Token::Kind::name) {
        throw ValueError(fmt::format("expected a name but found {}", token.describe()));
    }
    return std::move(token.text);
}

std::string Evaluator::dotted_name() {
    std::string path = name();
    for (int depth = 1; accept("."); ++depth) {
        if (depth > max_depth) {
            throw ValueError(fmt::format("structs may nest at most {} deep", max_depth));
        }
        path += "." + name();
    }
    return path;
}

void Evaluator::charge(std::size_t entries) {
    work_ += entries;
    if (work_ > max_work) {
        throw ValueError(fmt::format("a case file may compute at most {} entries in all", max_work));
    }
}

Value Evaluator::charged(Value value) {
    charge(std::max({value.size(), value.rows, value.columns}));
    for (const std::string& text : value.texts) {
        charge(text.size() + sizeof(std::string) / sizeof(double));
    }
    return value;
}

Value Evaluator::expression() {
    return binary(either);
}

Value Evaluator::nested_expression(bool blanks_separate, std::optional<double> end) {
    const Context outer = std::exchange(context_, {blanks_separate, end, context_.depth + 1});
    if (context_.depth > max_depth) {
        throw ValueError(fmt::format("brackets may nest at most {} deep", max_depth));
    }
    Value value = expression();
    context_ = outer;
    return value;
}

bool Evaluator::at_operator(int level) const {
    const bool signs_next_entry =
        level == sum && context_.blanks_separate && token_.blank_before && !token_.blank_after;
    return token_.kind == Token::Kind::symbol && !signs_next_entry &&
           std::ranges::any_of(operator_levels,
                               [&](const auto& entry) { return entry.second == level && entry.first == token_.text; });
}

Value Evaluator::binary(int level) {
    if (level == colon) {
        return range();
    }
    if (level > product) {
        return prefixed(false);
    }
    Value value = binary(level + 1);
    while (at_operator(level)) {
        const Token symbol = take();
        value = charged(apply_operator(symbol.text, value, binary(level + 1)));
    }
    return value;
}

Value Evaluator::range() {
    Value first = binary(sum);
    if (!accept(":")) {
        return first;
    }
    double step = 1;
    double last = binary(sum).as_scalar();
    if (accept(":")) {
        step = std::exchange(last, binary(sum).as_scalar());
    }
    return charged(Value::range(first.as_scalar(), step, last));
}

Value Evaluator::prefixed(bool is_exponent) {
    std::string signs;
    while (token_.is("-") || token_.is("+") || token_.is("~")) {
        signs.insert(0, take().text);
        if (signs.size() > max_depth) {
            throw ValueError(fmt::format("at most {} signs may stand in a row", max_depth));
        }
    }
    Value value = is_exponent ? primary() : power();
    for (const char sign : signs) {
        value = charged(sign == '~' ? apply_operator("==", value, Value::scalar(0))
                                    : apply_operator("*", value, Value::scalar(sign == '-' ? -1 : 1)));
    }
    return value;
}

Value Evaluator::power() {
    Value value = primary();
    while (true) {
        if (accept("'") || accept(".'")) {
            value = charged(transposed(value));
        } else if (token_.is("^") || token_.is(".^")) {
            const Token symbol = take();
            value = charged(apply_operator(symbol.text, value, prefixed(true)));
        } else {
            return value;
        }
    }
}

Value Evaluator::primary() {
    if (token_.kind == Token::Kind::name && !token_.is_name("end")) {
        return charged(reference());
    }
    Token token = take();
    if (token.kind == Token::Kind::number) {
        return Value::scalar(token.number);
    }
    if (token.kind == Token::Kind::text) {
        return charged(text_value(std::move(token.text)));
    }
    if (token.is_name("end") && context_.end) {
        return Value::scalar(*context_.end);
    }
    if (token.is("[") || token.is("{")) {
        return charged(literal(token.is("{")));
    }
    if (!token.is("(")) {
        throw ValueError(fmt::format("expected a value but found {}", token.describe()));
    }
    Value value = nested_expression(false, context_.end);
    expect(")");
    return value;
}

Value Evaluator::reference() {
    const std::string path = dotted_name();
    const bool has_list = token_.is("(") && !(context_.blanks_separate && token_.blank_before);
    const auto found = variables_->find(path);
    if (found == variables_->end()) {
        return call_builtin(path, has_list ? arguments() : std::vector<Value>());
    }
    const Value& value = found->second.value;
    if (!has_list) {
        return value;
    }
    Lexer ahead = lexer_;
    const bool as_column = ahead.next().is(":") && ahead.next().is(")");
    Value picked = select(value, subscripts(value));
    return as_column && picked.rows == 1 ? transposed(picked) : picked;
}

std::vector<Value> Evaluator::arguments() {
    expect("(");
    std::vector<Value> values;
    while (!accept(")")) {
        if (!values.empty()) {
            expect(",");
        }
        values.push_back(nested_expression(false, context_.end));
    }
    return values;
}

// What `end` and `:` stand for in the first subscript depends on whether another follows.
bool Evaluator::has_second_subscript() {
    Lexer ahead = lexer_;
    int depth = 0;
    for (Token token = token_; depth >= 0 && token.kind != Token::Kind::end_of_file; token = ahead.next()) {
        if (depth == 0 && token.is(",")) {
            return true;
        }
        depth += token.is("(") || token.is("[") || token.is("{") ? 1 : 0;
        depth -= token.is(")") || token.is("]") || token.is("}") ? 1 : 0;
        charge(1);
    }
    return false;
}

Value Evaluator::subscript(std::size_t extent) {
    const auto end = static_cast<double>(extent);
    return accept(":") ? charged(Value::range(1, 1, end)) : nested_expression(false, end);
}

std::vector<Value> Evaluator::subscripts(const Value& target) {
    expect("(");
    std::vector<Value> values;
    values.push_back(subscript(has_second_subscript() ? target.rows : target.size()));
    if (accept(",")) {
        values.push_back(subscript(target.columns));
    }
    expect(")");
    return values;
}

Value Evaluator::literal(bool is_cell) {
    const int opening = line_;
    const std::string_view closing = is_cell ? "}" : "]";
    Value whole;
    while (!accept(closing)) {
        if (token_.kind == Token::Kind::end_of_file) {
            line_ = opening;
            throw ValueError(fmt::format("the bracket opened here is never closed by '{}'", closing));
        }
        if (token_.is(";") || token_.kind == Token::Kind::newline) {
            take();
        } else {
            append_rows(whole, literal_row(is_cell));
        }
    }
    if (is_cell) {
        whole.kind = Value::Kind::names;
    }
    return whole;
}

Value Evaluator::literal_row(bool is_cell) {
    const int first_line = token_.line;
    const auto at_end = [&] {
        return token_.is(is_cell ? "}" : "]") || token_.is(";") || token_.kind == Token::Kind::newline ||
               token_.kind == Token::Kind::end_of_file;
    };
    Value row;
    do {
        Value entry = nested_expression(true, context_.end);
        if (is_cell) {
            entry = as_cell(std::move(entry));
        } else {
            entry.require_numeric();
        }
        charge(row.rows > 1 ? row.size() : 1);
        append_columns(row, entry);
        if (!accept(",") && !at_end() && !token_.blank_before) {
            throw ValueError(fmt::format("expected a blank or a comma before {}", token_.describe()));
        }
    } while (!at_end());
    if (row.rows == 1) {
        row.row_lines.assign(1, first_line);
    }
    return row;
}

} // namespace voltcone::matpower
