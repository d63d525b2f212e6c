// WireData, CNData, TSData, LineSpacing and LineGeometry.
#include "model/dss/classes/conductors.hpp"

#include "model/dss/classes/table.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

constexpr double gmr_per_radius = 0.7788; ///< Of a solid round wire.
constexpr double ac_per_dc = 1.02;
constexpr double emergency_per_normal = 1.5;

struct WireData : Wire {
    static constexpr std::string_view class_name = "wiredata";
};

struct CnData : Wire {
    static constexpr std::string_view class_name = "cndata";
    void start(Circuit& /*circuit*/) { kind = Kind::concentric_neutral; }
};

struct TsData : Wire {
    static constexpr std::string_view class_name = "tsdata";
    void start(Circuit& /*circuit*/) { kind = Kind::tape_shield; }
};

const Wire& named_wire(const Value& name, Wire::Kind kind) {
    if (kind == Wire::Kind::bare) {
        return named<WireData>(name);
    }
    return kind == Wire::Kind::tape_shield ? static_cast<const Wire&>(named<TsData>(name)) : named<CnData>(name);
}

/// Of two related values, the one that is given first stands in for the other.
void suggest(double& target, double value) {
    target = target < 0 ? value : target;
}

void set_radius(Wire& wire, double radius) {
    wire.radius = radius;
    suggest(wire.gmr, gmr_per_radius * radius);
    suggest(wire.capacitive_radius, radius);
}

void set_unit(LengthUnit& unit, LengthUnit& related, const Value& value) {
    unit = value.unit();
    related = related.metres == 0 ? unit : related;
}

template <class W>
Table<W> wire_table() {
    return {
        {"rdc", [](W& wire, const Value& value) { suggest(wire.rac, (wire.rdc = value.not_negative()) * ac_per_dc); }},
        {"rac", [](W& wire, const Value& value) { suggest(wire.rdc, (wire.rac = value.not_negative()) / ac_per_dc); }},
        {"runits", [](W& wire, const Value& value) { wire.resistance_unit = value.unit(); }},
        {"gmrac",
         [](W& wire, const Value& value) { suggest(wire.radius, (wire.gmr = value.number()) / gmr_per_radius); }},
        {"gmrunits", [](W& wire, const Value& value) { set_unit(wire.gmr_unit, wire.radius_unit, value); }},
        {"radius", [](W& wire, const Value& value) { set_radius(wire, value.number()); }},
        {"radunits", [](W& wire, const Value& value) { set_unit(wire.radius_unit, wire.gmr_unit, value); }},
        {"normamps", set::number<&W::normal_amps>},
        {"emergamps",
         [](W& wire, const Value& value) { suggest(wire.normal_amps, value.number() / emergency_per_normal); }},
        {"diam", [](W& wire, const Value& value) { set_radius(wire, value.number() / 2); }},
        {"seasons ratings"},
        {"capradius", set::number<&W::capacitive_radius>},
        {"like", set::like},
    };
}

template <class W>
Table<W> insulation_table() {
    return {
        {"epsr", set::positive<&W::permittivity>},
        {"inslayer", set::number<&W::insulation_thickness>},
        {"diains", set::number<&W::insulation_diameter>},
        {"diacable", set::number<&W::cable_diameter>},
    };
}

Table<CnData> strand_table() {
    constexpr int most_strands = 1000;
    return {
        {"k", set::integer<&Wire::strands, 1, most_strands>},
        {"diastrand",
         [](CnData& cable, const Value& value) {
             cable.strand_diameter = value.number();
             suggest(cable.strand_gmr, gmr_per_radius * cable.strand_diameter / 2);
         }},
        {"gmrstrand", set::number<&Wire::strand_gmr>},
        {"rstrand", set::number<&Wire::strand_resistance>},
    };
}

Table<TsData> tape_table() {
    return {
        {"diashield", set::number<&Wire::shield_diameter>},
        {"tapelayer", set::number<&Wire::tape_thickness>},
        {"tapelap", set::not_negative<&Wire::percent_tape_lap>},
    };
}

template <auto member>
void set_coordinates(Spacing& spacing, const Value& value) {
    std::vector<double>& coordinates = spacing.*member;
    const std::size_t count = coordinates.size();
    coordinates = value.numbers(count);
    coordinates.resize(count);
}

Table<Spacing> spacing_table() {
    return {
        {"nconds",
         [](Spacing& spacing, const Value& value) {
             spacing.x.resize(value.integer(1, limits::conductors));
             spacing.heights.resize(spacing.x.size());
             spacing.unit = foot;
         }},
        {"nphases", set::integer<&Spacing::phases, 0, limits::conductors>},
        {"x", set_coordinates<&Spacing::x>},
        {"h", set_coordinates<&Spacing::heights>},
        {"units", [](Spacing& spacing, const Value& value) { spacing.unit = value.unit(); }},
        {"like", set::like},
    };
}

Layout::Place& active_place(Geometry& geometry, const Value& value) {
    if (geometry.places.empty()) {
        value.fail("nconds must come first");
    }
    return geometry.places[geometry.active];
}

void set_conductor_count(Geometry& geometry, const Value& value) {
    geometry.places.assign(value.integer(1, limits::conductors), {});
    geometry.active = 0;
    geometry.last_unit = foot;
}

void choose_conductor(Geometry& geometry, const Value& value) {
    active_place(geometry, value);
    geometry.active = static_cast<std::size_t>(value.integer(1, static_cast<int>(geometry.places.size())) - 1);
    Layout::Place& place = active_place(geometry, value);
    place.unit = place.unit.value_or(geometry.last_unit);
}

void set_spacing(Geometry& geometry, const Value& value) {
    const auto& spacing = named<Spacing>(value);
    if (spacing.x.size() != geometry.places.size()) {
        value.fail(
            fmt::format("it has {} conductors but the geometry has {}", spacing.x.size(), geometry.places.size()));
    }
    geometry.place(spacing);
    geometry.last_unit = spacing.unit;
}

template <Wire::Kind kind>
void set_wire(Geometry& geometry, const Value& value) {
    active_place(geometry, value).wire = &named_wire(value, kind);
}

template <Wire::Kind kind>
void set_wires(Geometry& geometry, const Value& value) {
    geometry.string(value, kind);
}

Table<Geometry> geometry_table() {
    using G = Geometry;
    using enum Wire::Kind;
    return {
        {"nconds", set_conductor_count},
        {"nphases", set::integer<&G::phases, 0, limits::conductors>},
        {"cond", choose_conductor},
        {"wire", set_wire<bare>},
        {"x", [](G& geometry, const Value& value) { active_place(geometry, value).x = value.number(); }},
        {"h", [](G& geometry, const Value& value) { active_place(geometry, value).height = value.number(); }},
        {"units", [](G& geometry,
                     const Value& value) { active_place(geometry, value).unit = geometry.last_unit = value.unit(); }},
        {"normamps", set::number<&G::given_amps>},
        {"emergamps"},
        {"reduce", set::flag<&G::reduce>},
        {"spacing", set_spacing},
        {"wires", set_wires<bare>},
        {"cncable", set_wire<concentric_neutral>},
        {"tscable", set_wire<tape_shield>},
        {"cncables", set_wires<concentric_neutral>},
        {"tscables", set_wires<tape_shield>},
        {"seasons ratings linetype"},
        {"like", set::like},
    };
}

/// The strands of a concentric neutral act as one bundle; a tape is a copper tube, thicker for its overlap.
Screen screen_of(const Wire& cable) {
    constexpr double copper_ohm_metres = 2.3718e-8;
    constexpr double one_over_pi = 0.3183;
    const double metres = cable.radius_unit.or_metre();
    Screen screen;
    screen.permittivity = cable.permittivity;
    screen.insulation_outer_radius = cable.insulation_diameter / 2 * metres;
    screen.insulation_inner_radius = screen.insulation_outer_radius - cable.insulation_thickness * metres;
    if (cable.kind == Wire::Kind::concentric_neutral) {
        const double k = screen.strands = cable.strands;
        screen.ohms_per_metre = cable.strand_resistance / cable.resistance_unit.or_metre() / k;
        screen.radius = (cable.cable_diameter - cable.strand_diameter) / 2 * metres;
        screen.gmr = screen.radius * std::pow(k * cable.strand_gmr * cable.gmr_unit.or_metre() / screen.radius, 1 / k);
    } else {
        const double area = cable.shield_diameter * cable.tape_thickness * metres * metres;
        screen.ohms_per_metre =
            one_over_pi * copper_ohm_metres / (area * std::sqrt(50 / (100 - cable.percent_tape_lap)));
        screen.radius = screen.gmr = (cable.shield_diameter - cable.tape_thickness) / 2 * metres;
    }
    return screen;
}

Conductor conductor_at(const Layout::Place& place, bool is_phase, const Session& session) {
    const Wire& wire = *place.wire;
    if (wire.rac < 0 || wire.gmr <= 0 || wire.radius <= 0) {
        session.fail("conductor " + text::quote(wire.name) + " needs a resistance, and a radius or GMR above 0");
    }
    const double metres = place.unit.value_or(LengthUnit{}).or_metre();
    Conductor conductor{place.x * metres,
                        place.height * metres,
                        wire.rdc / wire.resistance_unit.or_metre(),
                        wire.rac / wire.resistance_unit.or_metre(),
                        wire.gmr * wire.gmr_unit.or_metre(),
                        (wire.capacitive_radius > 0 ? wire.capacitive_radius : wire.radius) *
                            wire.radius_unit.or_metre(),
                        std::nullopt};
    if (is_phase && wire.kind != Wire::Kind::bare) {
        const Screen& screen = conductor.screen.emplace(screen_of(wire));
        if (!(screen.ohms_per_metre >= 0 && screen.gmr > 0 && screen.insulation_inner_radius > 0 &&
              wire.insulation_thickness > 0)) {
            session.fail("cable " + text::quote(wire.name) + " lacks some dimensions of its insulation or screen");
        }
    }
    return conductor;
}

void check_places(const std::vector<Conductor>& conductors, const Layout& layout, const Session& session) {
    const bool buried = std::ranges::any_of(conductors, [](const Conductor& one) { return one.screen.has_value(); });
    const auto radius = [&](std::size_t i) {
        return layout.places[i].wire->radius * layout.places[i].wire->radius_unit.or_metre();
    };
    for (std::size_t i = 0; i < conductors.size(); ++i) {
        if (!buried && conductors[i].height <= 0) {
            session.fail(fmt::format("conductor {} is bare, so its height must be above 0", i + 1));
        }
        for (std::size_t j = 0; j < i; ++j) {
            if (std::hypot(conductors[i].x - conductors[j].x, conductors[i].height - conductors[j].height) <
                radius(i) + radius(j)) {
                session.fail(fmt::format("conductors {} and {} overlap", j + 1, i + 1));
            }
        }
    }
}

} // namespace

int Layout::kept() const {
    const auto all = static_cast<int>(places.size());
    return reduce && phases > 0 ? std::min(phases, all) : all;
}

double Layout::normal_amps() const {
    return places.empty() || places.front().wire == nullptr ? 0 : std::max(0.0, places.front().wire->normal_amps);
}

void Layout::place(const Spacing& spacing) {
    places.resize(spacing.x.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
        places[i] = {places[i].wire, spacing.x[i], spacing.heights[i], spacing.unit};
    }
}

void Layout::string(const Value& names, Wire::Kind kind) {
    const std::vector<Value> items = names.items();
    const std::size_t phase_count = std::min(static_cast<std::size_t>(phases), places.size());
    const bool beside_cables = kind == Wire::Kind::bare && !places.empty() && places.front().wire != nullptr &&
                               places.front().wire->kind != Wire::Kind::bare;
    const std::size_t first = beside_cables ? phase_count : 0;
    if (items.size() != places.size() - first && (kind == Wire::Kind::bare || items.size() != phase_count)) {
        names.fail(fmt::format("{} names are given for {} conductors", items.size(), places.size() - first));
    }
    for (std::size_t i = 0; i < items.size(); ++i) {
        places[first + i].wire = &named_wire(items[i], kind);
    }
}

LineConstants Layout::constants(const Earth& earth, const Session& session) const {
    std::vector<Conductor> conductors;
    for (const Place& place : places) {
        if (place.wire == nullptr) {
            session.fail(fmt::format("conductor {} has no wire or cable", conductors.size() + 1));
        }
        conductors.push_back(conductor_at(place, std::ssize(conductors) < phases, session));
    }
    if (conductors.empty()) {
        session.fail("its geometry has no conductors");
    }
    check_places(conductors, *this, session);
    return line_constants(conductors, kept(), earth);
}

const LineConstants& Geometry::shared_constants(const Earth& earth, const Session& session) {
    if (!known || known->first != earth) {
        known.emplace(earth, constants(earth, session));
    }
    return known->second;
}

void add_conductors(Classes& classes) {
    add_class<WireData>(classes, {wire_table<WireData>()});
    add_class<CnData>(classes, {strand_table(), insulation_table<CnData>(), wire_table<CnData>()});
    add_class<TsData>(classes, {tape_table(), insulation_table<TsData>(), wire_table<TsData>()});
    add_class<Spacing>(classes, {spacing_table()});
    add_class<Geometry>(classes, {geometry_table()});
}

} // namespace voltcone::dss
