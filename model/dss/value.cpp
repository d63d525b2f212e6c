#include "model/dss/value.hpp"

#include "model/dss/data_file.hpp"
#include "model/dss/rpn.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

/// No quantity of a feeder comes near this, and products of several such numbers stay finite.
constexpr double largest_number = 1e30;

/// A matrix written with no bars is split into rows if its length leaves no doubt.
void split_flat_matrix(std::vector<std::vector<double>>& rows, std::size_t order) {
    const std::vector<double> flat = rows.front();
    const bool full = flat.size() == order * order;
    if (!full && flat.size() != order * (order + 1) / 2) {
        return;
    }
    rows.clear();
    for (auto next = flat.begin(); next != flat.end(); next += std::ssize(rows.back())) {
        rows.emplace_back(next, next + static_cast<std::ptrdiff_t>(full ? order : rows.size() + 1));
    }
}

} // namespace

Value::Value(const Parameter& parameter, Session& session, Circuit* circuit)
    : text_(session.expand(parameter.value)), quoted_(parameter.quoted || text_.data() != parameter.value.data()),
      session_(&session), circuit_(circuit) {
    if (quoted_) {
        text_ = text::trim(text_);
    }
}

Circuit& Value::circuit() const {
    if (circuit_ == nullptr) {
        fail("there is no circuit yet; 'New Circuit.name' must come first");
    }
    return *circuit_;
}

double Value::number() const {
    const auto plain = text::parse_number(text_);
    if (!plain && !quoted_) {
        fail(text::quote(text_) + (text_.starts_with('@') ? " is not a defined variable" : " is not a number"));
    }
    const double value = plain ? *plain : evaluate_rpn(text_, *session_);
    if (std::abs(value) > largest_number) {
        fail(text::quote(text_) + " is too large");
    }
    return value;
}

double Value::positive() const {
    const double value = number();
    if (value <= 0) {
        fail(text::quote(text_) + " must be above 0");
    }
    return value;
}

double Value::not_negative() const {
    const double value = number();
    if (value < 0) {
        fail(text::quote(text_) + " must not be negative");
    }
    return value;
}

double Value::power_factor() const {
    const double value = number();
    if (std::abs(value) > 1) {
        fail(text::quote(text_) + " must be between -1 and 1");
    }
    return value;
}

int Value::integer(int least, int most) const {
    const double value = number();
    if (value < least || value > most || value != std::round(value)) {
        fail(fmt::format("{} must be a whole number from {} to {}", text::quote(text_), least, most));
    }
    return static_cast<int>(value);
}

bool Value::boolean() const {
    const char first = text_.empty() ? ' ' : text::lower(text_.front());
    if (first != 'y' && first != 't' && first != 'n' && first != 'f' && first != '0') {
        session_->warn(text::quote(text_) + " means no, as in OpenDSS; only yes and true mean yes");
    }
    return first == 'y' || first == 't';
}

std::complex<double> Value::complex() const {
    const std::vector<double> parts = numbers(3);
    if (parts.empty() || parts.size() > 2) {
        fail(text::quote(text_) + " must be a real and an imaginary part, as in [1, 2]");
    }
    return {parts[0], parts.size() > 1 ? parts[1] : 0};
}

LengthUnit Value::unit() const {
    constexpr std::array<std::pair<std::string_view, double>, 11> units{{{"none", 0},
                                                                         {"m", 1},
                                                                         {"mi", 1609.344},
                                                                         {"kft", kilofoot.metres},
                                                                         {"km", 1000},
                                                                         {"ft", foot.metres},
                                                                         {"in", 0.0254},
                                                                         {"cm", 0.01},
                                                                         {"mm", 0.001},
                                                                         {"meter", 1},
                                                                         {"miles", 1609.344}}};
    for (const auto& [name, metres] : units) {
        if (text::equal_ignoring_case(name, text_) || (text_.size() > 1 && text::starts_ignoring_case(name, text_))) {
            return {metres};
        }
    }
    session_->warn(text::quote(text_) + " means none, as in OpenDSS; the units are mi, kft, km, m, ft, in, cm and mm");
    return {};
}

bool Value::is_delta() const {
    return choice({"wye", "delta", "ln", "ll", "y"}) % 2 == 1;
}

bool Value::is_none() const {
    return text::equal_ignoring_case(text_, "none");
}

int Value::choice(std::initializer_list<std::string_view> options) const {
    const auto abbreviated = [&](std::string_view option) { return text::starts_ignoring_case(option, text_); };
    const auto extended = [&](std::string_view option) { return text::starts_ignoring_case(text_, option); };
    const auto* found = std::ranges::find_if(options, abbreviated);
    if (found == options.end()) {
        found = std::ranges::find_if(options, extended);
    }
    if (found == options.end() || text_.empty()) {
        std::string listed;
        for (const std::string_view option : options) {
            listed += fmt::format("{}{}", listed.empty() ? "" : ", ", option);
        }
        fail(fmt::format("{} is not one of {}", text::quote(text_), listed));
    }
    return static_cast<int>(found - options.begin());
}

std::vector<Value> Value::items() const {
    std::vector<Value> entries;
    for (Lexer lexer(text_); !lexer.done();) {
        const Parameter entry = *lexer.next();
        if (!entry.name.empty() || (entry.value.empty() && !lexer.done())) {
            fail(text::quote(text_) + (entry.name.empty() ? " has an empty entry" : " is not a list; is it closed?"));
        }
        if (!entry.value.empty()) {
            entries.emplace_back(entry, *session_, circuit_);
        }
    }
    return entries;
}

std::vector<double> Value::numbers_from_file(const Parameter& source, Lexer& options, std::size_t most) const {
    constexpr int most_columns = 1'000'000;
    const std::string_view file = session_->expand(source.value);
    if (const int kind = Value({{}, source.name}, *session_, circuit_).choice({"file", "sngfile", "dblfile"})) {
        return read_binary(file, kind == 1 ? sizeof(float) : sizeof(double), most, *session_);
    }
    Columns columns;
    while (const auto option = options.next()) {
        const Value value(*option, *session_, circuit_);
        if (Value({{}, option->name}, *session_, circuit_).choice({"column", "header"}) == 0) {
            columns.first = value.integer(1, most_columns);
        } else {
            columns.header = value.boolean();
        }
    }
    return read_columns(file, columns, most, *session_);
}

std::vector<double> Value::numbers(std::size_t most) const {
    Lexer lexer(text_);
    if (const auto first = lexer.next(); first && text::lower(first->name).ends_with("file")) {
        return numbers_from_file(*first, lexer, most);
    }
    std::vector<double> values;
    for (const Value& item : items()) {
        if (values.size() < most) {
            values.push_back(item.number());
        }
    }
    return values;
}

std::vector<double> Value::matrix(int order) const {
    const auto size = static_cast<std::size_t>(order);
    std::vector<std::vector<double>> rows;
    for (std::string_view rest = text_; !rest.empty();) {
        rows.push_back(Value({{}, text::take_until(rest, '|')}, *session_, circuit_).numbers(size * size + 1));
    }
    if (rows.size() == 1) {
        split_flat_matrix(rows, size);
    }
    bool fits = rows.size() == size;
    rows.resize(size);
    std::vector<double> entries(size * size);
    for (std::size_t i = 0; i < size; ++i) {
        if (rows[i].size() > size) {
            fail(fmt::format("row {} has {} entries, but there are {} phases", i + 1, rows[i].size(), size));
        }
        fits = fits && rows[i].size() > i;
        for (std::size_t j = 0; j < std::min(i + 1, rows[i].size()); ++j) {
            entries[i * size + j] = entries[j * size + i] = rows[i][j];
        }
    }
    if (!fits) {
        session_->warn(fmt::format("the matrix does not fit {} phases; as in OpenDSS, missing entries are 0 and "
                                   "further rows are dropped",
                                   size));
    }
    return entries;
}

} // namespace voltcone::dss
