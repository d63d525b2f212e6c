#include "model/matpower/builtins.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <optional>

namespace voltcone::matpower {
namespace {

constexpr double degree = std::numbers::pi / 180;

constexpr std::array<NamedConstant, 21> bus_constants{{
    {"PQ", 1},    {"PV", 2},    {"REF", 3},   {"NONE", 4},     {"BUS_I", 1},  {"BUS_TYPE", 2}, {"PD", 3},
    {"QD", 4},    {"GS", 5},    {"BS", 6},    {"BUS_AREA", 7}, {"VM", 8},     {"VA", 9},       {"BASE_KV", 10},
    {"ZONE", 11}, {"VMAX", 12}, {"VMIN", 13}, {"LAM_P", 14},   {"LAM_Q", 15}, {"MU_VMAX", 16}, {"MU_VMIN", 17},
}};

constexpr std::array<NamedConstant, 21> branch_constants{{
    {"F_BUS", 1},   {"T_BUS", 2},      {"BR_R", 3},       {"BR_X", 4},   {"BR_B", 5},       {"RATE_A", 6},
    {"RATE_B", 7},  {"RATE_C", 8},     {"TAP", 9},        {"SHIFT", 10}, {"BR_STATUS", 11}, {"PF", 14},
    {"QF", 15},     {"PT", 16},        {"QT", 17},        {"MU_SF", 18}, {"MU_ST", 19},     {"ANGMIN", 12},
    {"ANGMAX", 13}, {"MU_ANGMIN", 20}, {"MU_ANGMAX", 21},
}};

constexpr std::array<NamedConstant, 25> generator_constants{{
    {"GEN_BUS", 1},   {"PG", 2},       {"QG", 3},         {"QMAX", 4},     {"QMIN", 5},
    {"VG", 6},        {"MBASE", 7},    {"GEN_STATUS", 8}, {"PMAX", 9},     {"PMIN", 10},
    {"MU_PMAX", 22},  {"MU_PMIN", 23}, {"MU_QMAX", 24},   {"MU_QMIN", 25}, {"PC1", 11},
    {"PC2", 12},      {"QC1MIN", 13},  {"QC1MAX", 14},    {"QC2MIN", 15},  {"QC2MAX", 16},
    {"RAMP_AGC", 17}, {"RAMP_10", 18}, {"RAMP_30", 19},   {"RAMP_Q", 20},  {"APF", 21},
}};

constexpr std::array<NamedConstant, 7> cost_constants{{
    {"PW_LINEAR", 1},
    {"POLYNOMIAL", 2},
    {"MODEL", 1},
    {"STARTUP", 2},
    {"SHUTDOWN", 3},
    {"NCOST", 4},
    {"COST", 5},
}};

struct EntryFunction {
    std::string_view name;
    double (*apply)(double);
};

constexpr std::array<EntryFunction, 22> entry_functions{{
    {"abs", [](double x) { return std::abs(x); }},
    {"sqrt", [](double x) { return std::sqrt(x); }},
    {"exp", [](double x) { return std::exp(x); }},
    {"log", [](double x) { return std::log(x); }},
    {"log10", [](double x) { return std::log10(x); }},
    {"round", [](double x) { return std::round(x); }},
    {"floor", [](double x) { return std::floor(x); }},
    {"ceil", [](double x) { return std::ceil(x); }},
    {"sin", [](double x) { return std::sin(x); }},
    {"cos", [](double x) { return std::cos(x); }},
    {"tan", [](double x) { return std::tan(x); }},
    {"asin", [](double x) { return std::asin(x); }},
    {"acos", [](double x) { return std::acos(x); }},
    {"atan", [](double x) { return std::atan(x); }},
    {"sind", [](double x) { return std::sin(x * degree); }},
    {"cosd", [](double x) { return std::cos(x * degree); }},
    {"tand", [](double x) { return std::tan(x * degree); }},
    {"asind", [](double x) { return std::asin(x) / degree; }},
    {"acosd", [](double x) { return std::acos(x) / degree; }},
    {"atand", [](double x) { return std::atan(x) / degree; }},
    {"deg2rad", [](double x) { return x * degree; }},
    {"rad2deg", [](double x) { return x / degree; }},
}};

Value map_entries(const EntryFunction& function, Value value) {
    value.require_numeric();
    value.kind = Value::Kind::numbers;
    for (double& x : value.numbers) {
        const double y = function.apply(x);
        if (std::isnan(y) && !std::isnan(x)) {
            throw ValueError(fmt::format("{}({}) is not a real number", function.name, x));
        }
        x = y;
    }
    return value;
}

std::optional<double> fill_of(std::string_view name) {
    if (name == "zeros" || name == "ones") {
        return name == "ones" ? 1.0 : 0.0;
    }
    if (name == "Inf" || name == "inf") {
        return std::numeric_limits<double>::infinity();
    }
    if (name == "NaN" || name == "nan") {
        return std::numeric_limits<double>::quiet_NaN();
    }
    return std::nullopt;
}

std::size_t as_extent(double x) {
    if (x < 0 || x > static_cast<double>(max_entries) || x != std::round(x)) {
        throw ValueError(fmt::format("a size must be a whole number from 0 to {}, not {}", max_entries, x));
    }
    return static_cast<std::size_t>(x);
}

/// As in zeros, zeros(n), zeros(rows, columns) and zeros([rows columns]).
Value filled_matrix(const std::vector<Value>& arguments, double x) {
    if (arguments.empty()) {
        return Value::scalar(x);
    }
    if (arguments.size() == 1 && arguments[0].numbers.size() == 2) {
        return Value::filled(as_extent(arguments[0].numbers[0]), as_extent(arguments[0].numbers[1]), x);
    }
    return Value::filled(as_extent(arguments.front().as_scalar()), as_extent(arguments.back().as_scalar()), x);
}

Value size_of(const Value& a) {
    Value extents = Value::filled(1, 2);
    extents.numbers = {static_cast<double>(a.rows), static_cast<double>(a.columns)};
    return extents;
}

Value find_nonzero(const Value& a) {
    const Value mask = apply_operator("~=", a, Value::scalar(0));
    const Value indices = Value::range(1, 1, static_cast<double>(a.size()));
    const Value found = select(indices, {mask});
    return a.rows == 1 || found.columns == 1 ? found : transposed(found);
}

std::optional<Value> call_without_argument(std::string_view name) {
    if (name == "pi") {
        return Value::scalar(std::numbers::pi);
    }
    if (name == "true" || name == "false") {
        return apply_operator("==", Value::scalar(1), Value::scalar(name == "true" ? 1 : 0));
    }
    return std::nullopt;
}

std::optional<Value> call_with_argument(std::string_view name, const Value& a) {
    if (const auto* found = std::ranges::find(entry_functions, name, &EntryFunction::name);
        found != entry_functions.end()) {
        return map_entries(*found, a);
    }
    if (name == "find") {
        return find_nonzero(a);
    }
    if (name == "size") {
        return size_of(a);
    }
    if (name == "numel" || name == "length") {
        return Value::scalar(
            static_cast<double>(name == "numel" || a.size() == 0 ? a.size() : std::max(a.rows, a.columns)));
    }
    return std::nullopt;
}

} // namespace

Value call_builtin(std::string_view name, const std::vector<Value>& arguments) {
    std::optional<Value> result;
    if (const auto fill = fill_of(name); fill && arguments.size() <= 2) {
        result = filled_matrix(arguments, *fill);
    } else if (arguments.empty()) {
        result = call_without_argument(name);
    } else if (arguments.size() == 1) {
        result = call_with_argument(name, arguments[0]);
    } else if (name == "size" && arguments.size() == 2) {
        result = select(size_of(arguments[0]), {arguments[1]});
    }
    if (!result) {
        throw ValueError(
            fmt::format("'{}' is neither a matrix or text set above nor a supported function of {} argument(s)", name,
                        arguments.size()));
    }
    return *result;
}

std::span<const NamedConstant> index_constants(std::string_view function) {
    if (function == "idx_bus") {
        return bus_constants;
    }
    if (function == "idx_brch") {
        return branch_constants;
    }
    if (function == "idx_gen") {
        return generator_constants;
    }
    if (function == "idx_cost") {
        return cost_constants;
    }
    return {};
}

} // namespace voltcone::matpower
