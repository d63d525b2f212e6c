#include "model/dss/commands.hpp"

#include "model/dss/limits.hpp"
#include "model/dss/name_pattern.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <numbers>

namespace voltcone::dss::command {
namespace {

struct FullName {
    std::string_view class_name;
    std::string_view object_name;
};

/// Reads "class.name" or "object=class.name".
FullName take_full_name(Lexer& parameters, ScriptState& state) {
    const Parameter parameter = parameters.next().value_or(Parameter{});
    const std::string_view written = state.value(parameter).text();
    std::string_view rest = written;
    const std::string_view class_name = text::take_until(rest, '.');
    const bool named_rightly =
        text::starts_ignoring_case("object", parameter.name) || text::starts_ignoring_case("element", parameter.name);
    if (rest.empty() || !named_rightly) {
        state.session.fail("a class and a name must come first, as in Line.650632, not " +
                           text::quote(named_rightly ? written : parameter.name));
    }
    return {class_name, state.session.expand(rest)};
}

/// "Circuit.anything" stands for the circuit's source.
std::optional<Object> find_object(const FullName& name, ScriptState& state) {
    if (text::equal_ignoring_case(name.class_name, "circuit")) {
        state.require_source();
        return Object{&state.circuit().of("vsource"), 0};
    }
    ElementClass& type = state.circuit().of(name.class_name);
    const auto index = type.find(name.object_name);
    return index ? std::optional(Object{&type, *index}) : std::nullopt;
}

Object require_object(const FullName& name, ScriptState& state) {
    if (const auto found = find_object(name, state)) {
        return *found;
    }
    ElementClass& type = state.circuit().of(name.class_name);
    return {&type, type.require(name.object_name, state.session)};
}

void warn_of_missing(const FullName& name, ScriptState& state) {
    state.session.warn(fmt::format("no {} named {} has been defined, so this line has no effect, as in OpenDSS",
                                   text::lower(name.class_name), text::quote(name.object_name)));
}

void before_editing(const ElementClass& type, ScriptState& state) {
    if (type.name() == "transformer" || type.name() == "vsource") {
        state.before_change_of_bases();
    } else if (type.matters()) {
        state.before_change();
    }
}

void edit_object(const Object& object, const Lexer& parameters, ScriptState& state,
                 std::optional<Parameter> first = {}) {
    before_editing(*object.type, state);
    state.active = object;
    object.type->edit(object.index, parameters, state.circuit(), first);
}

void new_circuit(std::string_view name, const Lexer& parameters, ScriptState& state) {
    state.start_circuit(name);
    ElementClass& sources = state.circuit().of("vsource");
    const Object source{&sources, sources.create("source", state.circuit())};
    edit_object(source, parameters, state, Parameter{"bus1", "sourcebus"});
}

void set_enabled(Lexer& parameters, ScriptState& state, std::string_view yes_or_no) {
    const FullName name = take_full_name(parameters, state);
    const auto apply = [&](const Object& object) {
        edit_object(object, Lexer({}), state, Parameter{"enabled", yes_or_no});
    };
    if (name.object_name == "*") {
        ElementClass& type = state.circuit().of(name.class_name);
        state.session.spend(16 * static_cast<std::size_t>(type.size()));
        for (int index = 0; index < type.size(); ++index) {
            apply({&type, index});
        }
    } else if (const auto object = find_object(name, state)) {
        apply(*object);
    } else {
        warn_of_missing(name, state);
    }
}

/// Takes an element, a terminal (the first by default) and a conductor (0, the default, for all the phases).
void set_open(Lexer& parameters, ScriptState& state, bool open) {
    const Object object = state.active = require_object(take_full_name(parameters, state), state);
    Wired* const wired = object.type->wiring(object.index);
    if (wired == nullptr) {
        state.session.fail(fmt::format("a {} has no conductors to open or close", object.type->name()));
    }
    state.before_change();
    state.session.class_name = object.type->name();
    state.session.object_name = object.element().name;
    const auto next_number = [&](std::string_view what, int most) {
        state.session.property = what;
        const auto parameter = parameters.next();
        return parameter ? state.value(*parameter).integer(0, most) : 0;
    };
    End& end = wired->ends[std::max(1, next_number("terminal", static_cast<int>(wired->ends.size()))) - 1];
    const int conductor = next_number("conductor", limits::conductors + 1);
    if (conductor == 0) {
        end.phases_open = open ? ~std::uint64_t{0} : 0;
        end.open = open ? end.open : 0;
    } else {
        const std::uint64_t bit = std::uint64_t{1} << static_cast<unsigned>(conductor - 1);
        end.phases_open &= ~bit;
        end.open = open ? end.open | bit : end.open & ~bit;
    }
}

/// The bus, if the circuit has it. Any nodes after its name are dropped.
feeder::Bus* find_bus(std::string_view written, ScriptState& state) {
    const auto index = state.circuit().find_bus(text::take_until(written, '.'));
    return index ? &state.circuit().buses[*index] : nullptr;
}

/// Coordinates are for drawing only, so nothing about them stops a run.
void read_coordinates(Lexer& parameters, ScriptState& state, bool latitude_first) {
    const std::string_view file = state.value(parameters.next().value_or(Parameter{})).text();
    std::filesystem::path path;
    try {
        path = state.session.resolve(file);
    } catch (const InputError&) {
        state.session.warn("cannot find " + text::quote(file) + ", so the buses get no coordinates from it");
        return;
    }
    std::string rows = text::decode(state.session.read_bytes(path));
    if (rows.find(';') != std::string::npos) {
        std::ranges::replace(rows, ',', '.');
        std::ranges::replace(rows, ';', ',');
    }
    for (std::string_view rest = rows; !rest.empty();) {
        Lexer cells(text::take_until(rest, '\n'));
        feeder::Bus* const bus = find_bus(cells.next_value(), state);
        const auto first = text::parse_number(cells.next_value());
        const auto second = text::parse_number(cells.next_value());
        if (bus != nullptr && first && second) {
            bus->position = latitude_first ? std::array{*second, *first} : std::array{*first, *second};
        }
    }
}

} // namespace

void new_object(Lexer& parameters, ScriptState& state) {
    const FullName name = take_full_name(parameters, state);
    if (text::equal_ignoring_case(name.class_name, "circuit")) {
        new_circuit(name.object_name, parameters, state);
        return;
    }
    Circuit& circuit = state.circuit();
    ElementClass& type = circuit.of(name.class_name);
    if (const auto index = type.find(name.object_name); index && !circuit.defaults.allow_duplicates) {
        if (type.wiring(*index) != nullptr) {
            const Origin& first = type.element(*index).origin;
            state.session.warn(fmt::format("{}.{} is already defined at {}:{}; as in OpenDSS, this line edits it",
                                           type.name(), type.element(*index).name, first.file, first.line));
        }
        edit_object({&type, *index}, parameters, state);
        return;
    }
    if (type.name() == "vsource") {
        state.require_source();
    }
    before_editing(type, state);
    const Object object{&type, type.create(name.object_name, circuit)};
    if (type.wiring(object.index) != nullptr && type.size() == 1) {
        state.require_source();
    }
    edit_object(object, parameters, state);
}

void edit(Lexer& parameters, ScriptState& state) {
    const FullName name = take_full_name(parameters, state);
    if (const auto object = find_object(name, state)) {
        edit_object(*object, parameters, state);
    } else {
        warn_of_missing(name, state);
        state.active = {};
    }
}

void more(Lexer& parameters, ScriptState& state) {
    if (state.active.type == nullptr) {
        state.session.fail("there is no object for this line to continue");
    }
    edit_object(state.active, parameters, state);
}

void select(Lexer& parameters, ScriptState& state) {
    state.active = require_object(take_full_name(parameters, state), state);
}

void assign(const Parameter& first, Lexer& parameters, ScriptState& state) {
    const std::size_t last_point = first.name.rfind('.');
    Object object = state.active;
    const std::string_view owner = first.name.substr(0, last_point);
    if (std::string_view rest = owner;
        last_point != std::string_view::npos && owner.find('.') != std::string_view::npos) {
        const std::string_view class_name = text::take_until(rest, '.');
        object = require_object({class_name, state.session.expand(rest)}, state);
    } else if (object.type == nullptr) {
        state.session.fail("there is no object for " + text::quote(first.name) + " to belong to");
    } else if (last_point != std::string_view::npos) {
        object.index = object.type->require(owner, state.session);
    }
    edit_object(object, parameters, state, Parameter{first.name.substr(last_point + 1), first.value, first.quoted});
}

void batch_edit(Lexer& parameters, ScriptState& state) {
    constexpr std::size_t work_per_name = 32;
    const FullName name = take_full_name(parameters, state);
    ElementClass& type = state.circuit().of(name.class_name);
    const NamePattern pattern(name.object_name, state.session);
    for (int index = 0; index < type.size(); ++index) {
        state.session.spend(work_per_name + type.element(index).name.size() + parameters.size());
        if (pattern.matches(type.element(index).name)) {
            edit_object({&type, index}, parameters, state);
        }
    }
}

void enable(Lexer& parameters, ScriptState& state) {
    set_enabled(parameters, state, "yes");
}

void disable(Lexer& parameters, ScriptState& state) {
    set_enabled(parameters, state, "no");
}

void open(Lexer& parameters, ScriptState& state) {
    set_open(parameters, state, true);
}

void close(Lexer& parameters, ScriptState& state) {
    set_open(parameters, state, false);
}

void reset(Lexer& parameters, ScriptState& state) {
    if (text::starts_ignoring_case("controls", parameters.next_value())) {
        state.before_change();
        state.circuit().notify(Event::controls_reset);
    } else {
        ++state.skipped_commands["reset"];
    }
}

void set_kv_base(Lexer& parameters, ScriptState& state) {
    const std::string_view name = state.value(parameters.next().value_or(Parameter{})).text();
    const Parameter base = parameters.next().value_or(Parameter{});
    const double kv = state.value(base).positive();
    if (feeder::Bus* bus = find_bus(name, state)) {
        bus->base_kv = text::equal_ignoring_case(base.name, "kvln") ? kv : kv / std::numbers::sqrt3;
    } else {
        state.session.warn("there is no bus " + text::quote(name) + ", so this line has no effect, as in OpenDSS");
    }
}

void set_bus_xy(Lexer& parameters, ScriptState& state) {
    static const std::vector<std::string_view> names{"bus", "x", "y"};
    std::array<Parameter, 3> given{};
    std::size_t next = 0;
    while (const auto parameter = parameters.next()) {
        next = find_abbreviated(parameter->name, names).value_or(next);
        given.at(std::min(next++, given.size() - 1)) = *parameter;
    }
    if (feeder::Bus* bus = find_bus(state.value(given[0]).text(), state)) {
        bus->position = {state.value(given[1]).number(), state.value(given[2]).number()};
    }
}

void bus_coordinates(Lexer& parameters, ScriptState& state) {
    read_coordinates(parameters, state, false);
}

void latitudes_and_longitudes(Lexer& parameters, ScriptState& state) {
    read_coordinates(parameters, state, true);
}

} // namespace voltcone::dss::command
