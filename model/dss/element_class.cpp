#include "model/dss/element_class.hpp"

#include "model/dss/circuit.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {

std::size_t NameIndex::Hash::operator()(std::string_view name) const noexcept {
    std::size_t hash = 0;
    for (const char letter : name) {
        hash = hash * 131 + static_cast<unsigned char>(text::lower(letter));
    }
    return hash;
}

bool NameIndex::Equal::operator()(std::string_view left, std::string_view right) const {
    return text::equal_ignoring_case(left, right);
}

std::optional<int> NameIndex::find(std::string_view name) const {
    const auto found = indices_.find(name);
    return found == indices_.end() ? std::nullopt : std::optional(found->second);
}

void NameIndex::add(std::string_view name, int index) {
    indices_.emplace(name, index);
}

std::optional<std::size_t> find_abbreviated(std::string_view word, const std::vector<std::string_view>& names) {
    std::optional<std::size_t> first;
    for (std::size_t i = 0; i < names.size() && !word.empty(); ++i) {
        if (names[i].front() == text::lower(word.front()) && text::starts_ignoring_case(names[i], word)) {
            if (names[i].size() == word.size()) {
                return i;
            }
            first = first.value_or(i);
        }
    }
    return first;
}

std::string suggest_among(std::string_view word, const std::vector<std::string_view>& names) {
    return text::suggestion(word, {names.begin(), names.end()});
}

int ElementClass::require(std::string_view object_name, const Session& session) const {
    if (const auto found = find(object_name)) {
        return *found;
    }
    std::vector<std::string_view> known;
    for (const feeder::Element* element : elements_) {
        known.emplace_back(element->name);
    }
    session.fail(fmt::format("no {} named {} has been defined{}", name_, text::quote(object_name),
                             suggest_among(object_name, known)));
}

int ElementClass::create(std::string_view object_name, Circuit& circuit) {
    circuit.count_object();
    feeder::Element& element = add(circuit);
    element.name = text::lower(object_name);
    element.origin = circuit.session().origin;
    names_.add(element.name, size());
    elements_.push_back(&element);
    return size() - 1;
}

std::optional<std::size_t> ElementClass::find_property(std::string_view name, std::size_t next,
                                                       const Session& session) const {
    if (takes_any_property_) {
        return name.size() > 1 ? find_abbreviated(name, properties_) : std::nullopt;
    }
    if (name.empty() && next >= properties_.size()) {
        session.fail("a value with no name comes after the last property");
    }
    const auto found = name.empty() ? next : find_abbreviated(name, properties_);
    if (!found) {
        session.fail("unknown property " + text::quote(name) + suggest_among(name, properties_));
    }
    return found;
}

void ElementClass::edit(int object, Lexer parameters, Circuit& circuit, std::optional<Parameter> first) {
    Session& session = circuit.session();
    session.class_name = name_;
    session.object_name = element(object).name;
    std::size_t next = 0;
    for (auto parameter = first ? first : parameters.next(); parameter; parameter = parameters.next()) {
        session.property = {};
        const auto property = find_property(parameter->name, next, session);
        if (!property) {
            continue;
        }
        session.property = properties_[*property];
        if (parameter->value.empty()) {
            if (!parameters.done()) {
                session.warn("the value is empty, so the rest of the line has no effect, as in OpenDSS");
            }
            break;
        }
        set(object, *property, Value(*parameter, session, &circuit));
        next = *property + 1;
    }
    session.property = {};
    finish(object, circuit);
}

void ElementClass::emit(Assembly& assembly) {
    Session& session = assembly.session();
    session.class_name = name_;
    for (int object = 0; object < size(); ++object) {
        session.object_name = element(object).name;
        session.origin = element(object).origin;
        emit(object, assembly);
    }
}

} // namespace voltcone::dss
