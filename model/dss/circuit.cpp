#include "model/dss/circuit.hpp"

#include "model/dss/classes/classes.hpp"
#include "model/dss/limits.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <charconv>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

/// OpenDSS's built-in daily shape.
constexpr std::string_view default_shape =
    "npts=24 interval=1 mult=(.677 .6256 .6087 .5833 .58028 .6025 .657 .7477 .832 .88 .94 .989 .985 .98 .9898 .999 1 "
    ".958 .936 .913 .876 .876 .828 .756)";

constexpr std::uint64_t work_per_object = 64;

std::uint64_t first_bits(int count) {
    return (std::uint64_t{1} << static_cast<unsigned>(count)) - 1;
}

} // namespace

Circuit::Circuit(std::string_view name, double hertz, Session& session) : session_(&session) {
    header.name = text::lower(name);
    header.options.frequency = defaults.base_hz = hertz;
    header.voltage_bases = {0.208, 0.48, 12.47, 24.9, 34.5, 115, 230};
    for (const auto add : {add_sources, add_lines, add_loads, add_transformers, add_shunts, add_inverters,
                           add_conductors, add_shapes, add_controls, add_switch_controls, add_passed_over}) {
        add(classes_);
    }
    ElementClass& shapes = of("loadshape");
    shapes.edit(shapes.create("default", *this), Lexer(default_shape), *this);
}

void Circuit::count_object() {
    if (++objects_ > limits::objects) {
        session_->fail(fmt::format("the circuit is over the limit of {} objects", limits::objects));
    }
}

ElementClass* Circuit::find_class(std::string_view name) const {
    const auto found =
        std::ranges::find_if(classes_, [&](const auto& type) { return text::equal_ignoring_case(type->name(), name); });
    return found == classes_.end() ? nullptr : found->get();
}

ElementClass& Circuit::of(std::string_view name) const {
    if (ElementClass* type = find_class(name)) {
        return *type;
    }
    std::vector<std::string_view> known;
    for (const auto& type : classes_) {
        known.push_back(type->name());
    }
    session_->fail("unknown class " + text::quote(name) + suggest_among(name, known));
}

Object Circuit::require(std::string_view full_name) const {
    if (full_name.find('.') == std::string_view::npos) {
        session_->fail(text::quote(full_name) + " must name a class and an object, as in Line.650632");
    }
    ElementClass& type = of(text::take_until(full_name, '.'));
    return {&type, type.require(session_->expand(full_name), *session_)};
}

int Circuit::name_bus(std::string_view name) {
    if (const auto found = bus_names_.find(name)) {
        return *found;
    }
    const auto index = static_cast<int>(buses.size());
    feeder::Bus& bus = buses.emplace_back();
    bus.name = text::lower(name);
    bus.origin = session_->origin;
    bus_names_.add(name, index);
    return index;
}

void Circuit::connect(End& end, std::string_view written) {
    std::string_view rest = written;
    const std::string_view name = text::trim(text::take_until(rest, '.'));
    if (name.empty()) {
        session_->fail(text::quote(written) + " names no bus");
    }
    end.bus = name_bus(name);
    end.nodes.clear();
    while (!rest.empty()) {
        const std::string_view digits = text::trim(text::take_until(rest, '.'));
        int node = -1;
        const char* const last = std::from_chars(digits.data(), digits.data() + digits.size(), node).ptr;
        if (last != digits.data() + digits.size() || node < 0 || node > limits::node_number) {
            session_->fail(fmt::format("{} in {} is not a node's number, from 0 to {}", text::quote(digits),
                                       text::quote(written), limits::node_number));
        }
        end.nodes.push_back(node);
    }
}

void Circuit::notify(Event event) {
    session_->spend(static_cast<std::uint64_t>(objects_));
    for (const auto& type : classes_) {
        type->notify(event, *this);
    }
}

void Circuit::adopt(const Feeder& settled) {
    for (const auto& type : classes_) {
        type->adopt(settled);
    }
}

/// Marks the object's buses as used. An end that was given no bus gets one of its own, as in OpenDSS.
void Circuit::complete_ends(const Object& object, std::vector<bool>& used) {
    Wired& wired = *object.type->wiring(object.index);
    for (std::size_t k = 0; k < wired.ends.size(); ++k) {
        End& end = wired.ends[k];
        if (!end.bus && (k == 0 || !wired.grounded_end)) {
            session_->origin = object.element().origin;
            session_->class_name = object.type->name();
            session_->object_name = object.element().name;
            session_->warn(fmt::format("terminal {} has no bus, so it is connected to nothing", k + 1));
            end.bus = name_bus(fmt::format("{}_{}", object.element().name, k + 1));
            used.resize(buses.size());
        }
        if (end.bus) {
            used[*end.bus] = true;
        }
    }
}

Feeder Circuit::assemble() {
    session_->spend(work_per_object * static_cast<std::uint64_t>(objects_));
    const Session::Place place(*session_);
    std::vector<bool> used(buses.size());
    for (const auto& type : classes_) {
        for (int index = 0; index < type->size() && type->wiring(index) != nullptr; ++index) {
            complete_ends({type.get(), index}, used);
        }
    }
    Assembly assembly(*this, used);
    for (const auto& type : classes_) {
        type->emit(assembly);
    }
    return std::move(assembly.feeder);
}

Assembly::Assembly(Circuit& circuit, const std::vector<bool>& used)
    : feeder(circuit.header), circuit_(&circuit), bus_indices_(used.size()) {
    feeder.buses.reserve(used.size());
    for (std::size_t bus = 0; bus < used.size(); ++bus) {
        if (used[bus]) {
            bus_indices_[bus] = static_cast<int>(feeder.buses.size());
            feeder.buses.push_back(circuit.buses[bus]);
        }
    }
}

double Assembly::frequency_ratio(const Wired& wired) const {
    return wired.base_hz == 0 ? 1 : feeder.options.frequency / wired.base_hz;
}

feeder::Terminal Assembly::terminal(const End& end, int phases, int conductors) const {
    const std::optional<int> bus = bus_indices_[end.bus.value()];
    if (!bus) {
        session().fail("no element is connected to bus " + text::quote(circuit_->buses[*end.bus].name));
    }
    feeder::Terminal terminal{*bus, std::vector<int>(conductors),
                              (end.open & first_bits(conductors)) | (end.phases_open & first_bits(phases))};
    for (int k = 0; k < conductors; ++k) {
        const int by_default = k < phases ? k + 1 : 0;
        terminal.nodes[k] = k < std::ssize(end.nodes) ? end.nodes[k] : by_default;
    }
    return terminal;
}

std::array<feeder::Terminal, 2> Assembly::terminals(const Wired& wired, int phases, int conductors) const {
    const End& second = wired.ends[1];
    return {terminal(wired.ends[0], phases, conductors),
            second.bus ? terminal(second, phases, conductors)
                       : terminal({wired.ends[0].bus, std::vector<int>(conductors), second.open, second.phases_open},
                                  phases, conductors)};
}

} // namespace voltcone::dss
