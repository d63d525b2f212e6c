// The keys of a study file. Reading, --set, range checks, suggestions and writing all work from these tables, so a
// new key is a member of Study, which holds its default, and a line in keys.cpp.
#pragma once

#include "model/study/study.hpp"

#include <functional>
#include <limits>
#include <string_view>
#include <variant>

namespace voltcone {

/// An enumeration, whose values are named in order.
struct Choice {
    std::vector<std::string> names;
    std::function<std::size_t()> get;
    std::function<void(std::size_t)> set;
};

/// A list of numbers.
struct Numbers {
    std::vector<double>* values = nullptr;
    std::size_t count = 0; ///< Zero for any.
};

/// What a number, or each end of a range, may be.
struct Bounds {
    double least = -std::numeric_limits<double>::infinity();
    double most = std::numeric_limits<double>::infinity();
    bool least_excluded = false;
    bool ends_may_meet = false; ///< Of a range.
};

/// A key and the member that holds its value. The two ends of an optional range may be equal.
struct Key {
    std::string name; ///< Dotted, from the table that it belongs to.
    std::variant<bool*, std::int64_t*, std::optional<std::int64_t>*, double*, Range*, std::string*, Names*,
                 std::filesystem::path*, Choice, std::optional<double>*, std::optional<Range>*, Numbers>
        value;
    Bounds bounds = {};
    bool required = false;
};

/// An array of tables, such as [[pv]].
struct TableList {
    std::string name;
    std::function<std::size_t()> size;
    std::function<void()> clear;
    std::function<void(const Origin&)> append;
    std::function<std::vector<Key>(std::size_t)> keys;
};

/// In the order in which they are written: the keys of one table lie together.
std::vector<Key> keys_of(Study& study);

std::vector<TableList> lists_of(Study& study);

} // namespace voltcone
