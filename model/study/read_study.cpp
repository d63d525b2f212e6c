#include "model/study/keys.hpp"
#include "model/study/study.hpp"
#include "model/text/text_file.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

/// A study file, or the command line.
struct Document {
    std::string name;
    fs::path folder;
    bool has_lines = true;

    Origin origin(const toml::node& node) const {
        return {name, has_lines ? static_cast<int>(node.source().begin.line) : 0};
    }
};

std::string describe(const toml::node& node) {
    if (const auto* string = node.as_string()) {
        return "the text " + text::quote(string->get());
    }
    if (node.is_number()) {
        return fmt::format("{}", node.value_or(0.0));
    }
    if (const auto* array = node.as_array()) {
        return fmt::format("a list of {}", array->size());
    }
    return node.is_table() ? "a table" : node.is_boolean() ? "true or false" : "a date or time";
}

/// Stores one value in the member of its key.
class Assignment {
  public:
    Assignment(const Key& key, std::string label, const toml::node& node, const Document& document)
        : key_(key), label_(std::move(label)), node_(node), document_(document) {}

    void operator()(double* target) const { *target = number(node_); }

    void operator()(std::int64_t* target) const {
        if (const auto* whole = node_.as_integer()) {
            *target = whole->get();
            check_bounds(static_cast<double>(*target));
            return;
        }
        const double value = number(node_);
        if (value != std::floor(value) || std::abs(value) > 0x1p53) {
            expected("a whole number", node_);
        }
        *target = static_cast<std::int64_t>(value);
    }

    void operator()(std::optional<std::int64_t>* target) const { (*this)(&target->emplace()); }

    void operator()(Range* target) const {
        *target = range();
        if (target->low > target->high || (target->low == target->high && !key_.bounds.ends_may_meet)) {
            fail(fmt::format("the low end, {}, must be below the high end, {}", target->low, target->high));
        }
    }

    void operator()(std::optional<double>* target) const { *target = number(node_); }

    void operator()(std::optional<Range>* target) const {
        const Range ends = range();
        if (ends.low > ends.high) {
            fail(fmt::format("the low end, {}, must not be above the high end, {}", ends.low, ends.high));
        }
        *target = ends;
    }

    /// One number needs no brackets.
    void operator()(const Numbers& target) const {
        const auto* entries = node_.as_array();
        if (target.count > 0 && (entries == nullptr || entries->size() != target.count)) {
            expected(fmt::format("a list of {} numbers", target.count), node_);
        }
        target.values->clear();
        if (entries == nullptr) {
            target.values->push_back(number(node_));
            return;
        }
        for (const toml::node& entry : *entries) {
            target.values->push_back(number(entry));
        }
    }

    void operator()(bool* target) const {
        if (!node_.is_boolean()) {
            expected("true or false", node_);
        }
        *target = node_.as_boolean()->get();
    }

    void operator()(std::string* target) const { *target = name(node_); }

    /// One name needs no brackets.
    void operator()(Names* target) const {
        target->clear();
        if (const auto* names = node_.as_array(); names != nullptr && !(names->empty() && key_.required)) {
            for (const toml::node& entry : *names) {
                target->push_back(name(entry));
            }
        } else {
            target->push_back(name(node_));
        }
    }

    void operator()(fs::path* target) const {
        const bool is_cleared = string().empty() && !key_.required;
        *target = is_cleared ? fs::path() : text::resolve_path(document_.folder, string(), document_.origin(node_));
    }

    void operator()(const Choice& choice) const {
        const auto found = std::ranges::find(choice.names, text::lower(string()));
        if (found == choice.names.end()) {
            std::string names;
            for (const std::string& name : choice.names) {
                names += fmt::format("{}\"{}\"", names.empty() ? "" : ", ", name);
            }
            fail(fmt::format("{} is not one of {}{}", text::quote(string()), names,
                             text::suggestion(string(), choice.names)));
        }
        choice.set(found - choice.names.begin());
    }

  private:
    [[noreturn]] void fail(const std::string& cause) const { throw InputError(document_.origin(node_), label_, cause); }

    [[noreturn]] void expected(std::string_view wanted, const toml::node& node) const {
        fail(fmt::format("expected {}, found {}", wanted, describe(node)));
    }

    Range range() const {
        const auto* ends = node_.as_array();
        if (ends == nullptr || ends->size() != 2) {
            expected("[low, high]", node_);
        }
        return {number((*ends)[0]), number((*ends)[1])};
    }

    const std::string& string() const { return string(node_); }

    const std::string& string(const toml::node& node) const {
        if (!node.is_string()) {
            expected("text in quotes", node);
        }
        return node.as_string()->get();
    }

    /// A name may be a bare number, as those of MATPOWER's buses are.
    std::string name(const toml::node& node) const {
        return node.is_integer() ? std::to_string(node.as_integer()->get()) : string(node);
    }

    double number(const toml::node& node) const {
        const double value = node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.value_or(0.0);
        if (!node.is_number() || !std::isfinite(value)) {
            expected("a number", node);
        }
        check_bounds(value);
        return value;
    }

    void check_bounds(double value) const {
        const Bounds& bounds = key_.bounds;
        if (value < bounds.least || (bounds.least_excluded && value == bounds.least)) {
            fail(fmt::format("must be {} {}, not {}", bounds.least_excluded ? "above" : "at least", bounds.least,
                             value));
        }
        if (value > bounds.most) {
            fail(fmt::format("must be at most {}, not {}", bounds.most, value));
        }
    }

    const Key& key_;
    std::string label_;
    const toml::node& node_;
    const Document& document_;
};

/// The keys of the study itself, or of one entry of a list, whose dotted names all start with `prefix`.
struct Scope {
    std::string prefix;
    std::vector<Key> keys;
    std::vector<TableList> lists;

    const Key* key(std::string_view name) const {
        const auto found = std::ranges::find(keys, name, &Key::name);
        return found == keys.end() ? nullptr : &*found;
    }

    const TableList* list(std::string_view name) const {
        const auto found = std::ranges::find(lists, name, &TableList::name);
        return found == lists.end() ? nullptr : &*found;
    }

    bool has_table(const std::string& name) const {
        return std::ranges::any_of(keys, [&](const Key& key) { return key.name.starts_with(name + '.'); });
    }
};

Scope entry_scope(const TableList& list, std::size_t index) {
    return {fmt::format("{}.{}.", list.name, index), list.keys(index), {}};
}

std::string last_part(const std::string& dotted) {
    return dotted.substr(dotted.rfind('.') + 1);
}

/// Prefers a key of that very name in another table, then a near one in the same table, then a near one anywhere.
std::optional<std::string> nearest_key(const Scope& scope, const std::string& name) {
    const std::string leaf = last_part(name);
    const std::string table = name.substr(0, name.size() - leaf.size());
    std::vector<std::string> siblings;
    std::vector<std::string> names;
    for (const Key& key : scope.keys) {
        if (last_part(key.name) == leaf) {
            return key.name;
        }
        if (key.name.starts_with(table)) {
            siblings.push_back(key.name.substr(table.size(), key.name.find('.', table.size()) - table.size()));
        }
        names.push_back(key.name);
    }
    for (const TableList& list : scope.lists) {
        (table.empty() ? siblings : names).push_back(list.name);
    }
    const auto sibling = text::nearest_name(leaf, siblings);
    return sibling ? table + *sibling : text::nearest_name(name, names);
}

[[noreturn]] void refuse_unknown(const Scope& scope, const std::string& name, const Origin& origin) {
    const auto nearest = nearest_key(scope, name);
    throw InputError(origin, "",
                     "unknown key " + text::quote(scope.prefix + name) +
                         (nearest ? "; did you mean " + text::quote(scope.prefix + *nearest) + "?" : ""));
}

class StudyReader {
  public:
    explicit StudyReader(Study& study) : study_(study), root_{"", keys_of(study), lists_of(study)} {}

    void read_file(const fs::path& path) {
        const Document document{path.string(), path.parent_path()};
        try {
            read_table(root_, "", toml::parse(text::read_text(path)), document);
        } catch (const toml::parse_error& error) {
            const std::string cause(error.description());
            const bool is_escape = cause.find("escape sequence") != std::string::npos;
            throw InputError({document.name, static_cast<int>(error.source().begin.line)}, "",
                             cause + (is_escape ? "; write a path with / or in 'single quotes'" : ""));
        }
    }

    void read_override(std::string_view assignment) {
        const Document document{"--set", ".", false};
        const auto equals = assignment.find('=');
        if (equals == std::string_view::npos) {
            throw InputError({document.name}, "", "expected KEY=VALUE, found " + text::quote(assignment));
        }
        std::string name(text::trim(assignment.substr(0, equals)));
        const Scope scope = enter_scope(name, {document.name});
        const toml::table value = parse_value(scope.key(name), std::string(text::trim(assignment.substr(equals + 1))));
        read_value(scope, name, *value.get("value"), document);
    }

    void check_required(const Scope& scope, const Origin& origin) const {
        for (const Key& key : scope.keys) {
            if (key.required && !study_.has(scope.prefix + key.name)) {
                throw InputError(origin, scope.prefix + key.name, "this key is required");
            }
        }
    }

    const Scope& root() const { return root_; }

  private:
    /// For a name such as "pv.0.kw", the scope of that entry, with the name cut to "kw".
    Scope enter_scope(std::string& name, const Origin& origin) const {
        const auto dot = name.find('.');
        const TableList* list = root_.list(name.substr(0, dot));
        if (list == nullptr || dot == std::string::npos) {
            return root_;
        }
        std::size_t index = 0;
        const auto [end, error] = std::from_chars(name.data() + dot + 1, name.data() + name.size(), index);
        if (error != std::errc() || *end != '.' || index >= list->size()) {
            throw InputError(origin, text::quote(name),
                             fmt::format("expected {0}.N.KEY, where N counts the study's {1} [[{0}]] tables from 0",
                                         list->name, list->size()));
        }
        name = std::string(end + 1);
        return entry_scope(*list, index);
    }

    /// A table whose "value" is the TOML value. As a shell eats them, quotes and numbers' brackets are optional.
    static toml::table parse_value(const Key* key, const std::string& written) {
        const bool is_list = key != nullptr && (std::holds_alternative<Range*>(key->value) ||
                                                std::holds_alternative<std::optional<Range>*>(key->value) ||
                                                std::holds_alternative<Numbers>(key->value));
        const bool is_text =
            key != nullptr &&
            (std::holds_alternative<std::string*>(key->value) || std::holds_alternative<fs::path*>(key->value) ||
             std::holds_alternative<Choice>(key->value) ||
             (std::holds_alternative<Names*>(key->value) && !written.starts_with('[')));
        try {
            toml::table table =
                toml::parse("value = " + (is_list && !written.starts_with('[') ? "[" + written + "]" : written));
            if (table.size() == 1 && (!is_text || table["value"].is_string())) {
                return table;
            }
        } catch (const toml::parse_error&) {
            if (const auto number = text::parse_number(written); number && !is_text) {
                return toml::table{{"value", *number}};
            }
        }
        return toml::table{{"value", written}};
    }

    void read_table(const Scope& scope, const std::string& path, const toml::table& table, const Document& document) {
        for (const auto& [name, node] : table) {
            read_value(scope, path + std::string(name.str()), node, document);
        }
    }

    void read_value(const Scope& scope, const std::string& name, const toml::node& node, const Document& document) {
        if (const Key* key = scope.key(name)) {
            std::visit(Assignment(*key, scope.prefix + name, node, document), key->value);
            study_.origins[scope.prefix + name] = document.origin(node);
        } else if (const TableList* list = scope.list(name)) {
            read_list(*list, node, document);
        } else if (!scope.has_table(name)) {
            refuse_unknown(scope, name, document.origin(node));
        } else if (node.is_table()) {
            read_table(scope, name + '.', *node.as_table(), document);
        } else {
            throw InputError(document.origin(node), name,
                             fmt::format("expected a table, [{}], found {}", name, describe(node)));
        }
    }

    void read_list(const TableList& list, const toml::node& node, const Document& document) {
        const auto* entries = node.as_array();
        if (entries == nullptr || !(entries->empty() || entries->is_array_of_tables())) {
            throw InputError(document.origin(node), list.name,
                             fmt::format("expected tables that each start with [[{}]]", list.name));
        }
        list.clear();
        std::erase_if(study_.origins, [&](const auto& given) { return given.first.starts_with(list.name + '.'); });
        for (const toml::node& entry : *entries) {
            list.append(document.origin(entry));
            const Scope scope = entry_scope(list, list.size() - 1);
            read_table(scope, "", *entry.as_table(), document);
            check_required(scope, document.origin(entry));
        }
    }

    Study& study_;
    Scope root_;
};

} // namespace

Study read_study(const fs::path& input, const std::vector<std::string>& overrides) {
    Study study;
    StudyReader reader(study);
    if (text::lower(input.extension().string()) == ".toml") {
        reader.read_file(input);
    } else {
        study.feeder = input;
        study.origins["feeder"] = {};
    }
    for (const std::string& assignment : overrides) {
        reader.read_override(assignment);
    }
    reader.check_required(reader.root(), {input.string()});
    validate(study);
    return study;
}

} // namespace voltcone
