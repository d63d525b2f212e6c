#include "model/dss/rpn.hpp"

#include "model/dss/lexer.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace voltcone::dss {
namespace {

constexpr double degree = std::numbers::pi / 180;

struct Operator {
    std::string_view name;
    std::size_t operands;
    double (*apply)(double below, double top);
};

constexpr std::array<Operator, 19> operators{{
    {"pi", 0, [](double, double) { return std::numbers::pi; }},
    {"+", 2, [](double y, double x) { return y + x; }},
    {"-", 2, [](double y, double x) { return y - x; }},
    {"*", 2, [](double y, double x) { return y * x; }},
    {"/", 2, [](double y, double x) { return y / x; }},
    {"^", 2, [](double y, double x) { return std::pow(y, x); }},
    {"atan2", 2, [](double y, double x) { return std::atan2(y, x) / degree; }},
    {"sqr", 1, [](double, double x) { return x * x; }},
    {"sqrt", 1, [](double, double x) { return std::sqrt(x); }},
    {"inv", 1, [](double, double x) { return 1 / x; }},
    {"ln", 1, [](double, double x) { return std::log(x); }},
    {"log10", 1, [](double, double x) { return std::log10(x); }},
    {"exp", 1, [](double, double x) { return std::exp(x); }},
    {"sin", 1, [](double, double x) { return std::sin(x * degree); }},
    {"cos", 1, [](double, double x) { return std::cos(x * degree); }},
    {"tan", 1, [](double, double x) { return std::tan(x * degree); }},
    {"asin", 1, [](double, double x) { return std::asin(x) / degree; }},
    {"acos", 1, [](double, double x) { return std::acos(x) / degree; }},
    {"atan", 1, [](double, double x) { return std::atan(x) / degree; }},
}};

/// Returns false if the word is no operator or has too few operands.
bool apply_word(const std::string& word, std::vector<double>& stack) {
    const auto* const found = std::ranges::find(operators, word, &Operator::name);
    const std::size_t size = stack.size();
    if (found != operators.end() && size >= found->operands) {
        const double result = found->apply(size > 1 ? stack[size - 2] : 0, size > 0 ? stack.back() : 0);
        stack.resize(size - found->operands);
        stack.push_back(result);
    } else if (word == "swap" && size >= 2) {
        std::swap(stack[size - 1], stack[size - 2]);
    } else if (word == "rollup" && size >= 1) {
        stack.push_back(stack.back());
    } else if (word == "rolldn" && size >= 2) {
        stack.pop_back();
    } else {
        return false;
    }
    return true;
}

/// `depth` counts the variables being expanded, which may name each other.
double evaluate(std::string_view expression, Session& session, int depth) {
    constexpr int max_depth = 16;
    if (depth > max_depth) {
        session.fail("the variables in " + text::quote(expression) + " refer to each other without end");
    }
    std::vector<double> stack;
    for (Lexer words(expression); !words.done();) {
        const Parameter word = *words.next();
        const std::string_view expanded = session.expand(word.value);
        if (const auto number = text::parse_number(expanded); number && word.name.empty()) {
            stack.push_back(*number);
        } else if (word.name.empty() && (word.quoted || expanded != word.value)) {
            stack.push_back(evaluate(expanded, session, depth + 1));
        } else if (!word.name.empty() || !apply_word(text::lower(word.value), stack)) {
            session.fail(text::quote(expression) + " is neither a number nor an expression in reverse Polish notation");
        }
    }
    if (stack.empty() || !std::isfinite(stack.back())) {
        session.fail(text::quote(expression) + " does not come to a finite number");
    }
    if (stack.size() > 1) {
        session.warn(text::quote(expression) + " holds several numbers where one is wanted; the last is taken");
    }
    return stack.back();
}

} // namespace

double evaluate_rpn(std::string_view expression, Session& session) {
    return evaluate(expression, session, 0);
}

} // namespace voltcone::dss
