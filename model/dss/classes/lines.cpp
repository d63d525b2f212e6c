// Line and LineCode.
//
// A line takes its impedance from sequence values, matrices, a code, a geometry, or a spacing with wires. Which one
// counts, and in what unit of length, depends on the order of the properties, and this file follows OpenDSS in that.
#include "model/dss/classes/conductors.hpp"
#include "model/dss/classes/table.hpp"
#include "model/dss/impedance.hpp"

#include <fmt/core.h>
#include <numbers>
#include <tuple>
#include <utility>

namespace voltcone::dss {
namespace {

/// The siemens of one nanofarad.
double siemens_per_nanofarad(double hertz) {
    return 2 * std::numbers::pi * hertz * 1e-9;
}

/// Ohms and nanofarads per unit of length. The defaults are OpenDSS's, for a thousand feet.
struct SequenceValues {
    double r1 = 0.058;
    double x1 = 0.1206;
    double r0 = 0.1784;
    double x0 = 0.4047;
    double c1 = 3.4;
    double c0 = 1.6;

    LineConstants matrices(int phases, double hertz) const {
        const Complex scale(0, siemens_per_nanofarad(hertz));
        return {from_sequence(phases, {r1, x1}, {r0, x0}), from_sequence(phases, scale * c1, scale * c0)};
    }
};

/// What a line takes from its code.
struct LineData {
    SequenceValues sequence;
    bool by_sequence = true;
    LineConstants per_length; ///< At the base frequency.
    double earth_r = 0.01805; ///< The earth's part of the impedance, which matters only at another frequency.
    double earth_x = 0.155081;
    double ohm_metres = 100;
};

struct LineCode : feeder::Element, LineData {
    static constexpr std::string_view class_name = "linecode";
    int phases = 3;
    int neutral = 3;
    double base_hz = 60;
    double normal_amps = 400;
    LengthUnit unit;

    void recalculate() { per_length = sequence.matrices(phases, base_hz); }
    void take_sequence_values() { by_sequence = true; }
    void take_matrices() { by_sequence = false; }
    void note_capacitance() {}

    void start(Circuit& circuit) {
        base_hz = circuit.defaults.base_hz;
        recalculate();
    }

    void copy(const LineCode& other, Session& session) {
        if ((by_sequence && !other.by_sequence) || unit.metres != other.unit.metres) {
            session.warn("as in OpenDSS, the copy takes neither the units nor the matrices of a line code");
        }
        const std::pair kept(unit, by_sequence);
        copy_settings(*this, other);
        std::tie(unit, by_sequence) = kept;
    }

    void finish(Circuit& /*circuit*/) {
        if (by_sequence) {
            recalculate();
        }
    }
};

struct Line : feeder::Line, Wired, LineData {
    static constexpr std::string_view class_name = "line";
    double length = 1;
    LengthUnit unit;
    std::optional<LengthUnit> code_unit; ///< While a code gives the impedance.
    double units_per_length = 1;         ///< How many of `unit` the values in per_length are for.
    bool sequence_pending = false;       ///< The sequence values will overwrite the matrices when they are next needed.
    bool capacitance_given = false;
    bool rho_given = false;
    double earth_hz = 60; ///< The frequency at which earth_x holds.
    EarthModel earth_model = EarthModel::deri;
    Geometry* geometry = nullptr;
    std::optional<Layout> spaced;

    void start(Circuit& circuit) {
        ends.resize(2);
        earth_model = circuit.defaults.earth_model;
        earth_hz = base_hz;
        recalculate();
    }

    void recalculate() {
        if (phases == 1) {
            sequence = {sequence.r1, sequence.x1, sequence.r1, sequence.x1, sequence.c1, sequence.c1};
        }
        per_length = sequence.matrices(phases, base_hz);
        sequence_pending = false;
    }

    void drop_references() {
        code_unit.reset();
        geometry = nullptr;
        spaced.reset();
    }

    /// Values given on the line itself are per unit of its length, whatever that is.
    void take_own_values(bool are_sequence_values) {
        drop_references();
        unit = {};
        units_per_length = 1;
        by_sequence = are_sequence_values;
        sequence_pending = sequence_pending || are_sequence_values;
    }

    void take_sequence_values() { take_own_values(true); }
    void note_capacitance() { capacitance_given = true; }

    void take_matrices() {
        if (per_length.ohms.rows() != phases) {
            recalculate();
        }
        take_own_values(false);
    }

    void take_layout(int conductors) {
        drop_references();
        phases = conductors;
        by_sequence = sequence_pending = false;
    }

    void on(Event event, Circuit& /*circuit*/) {
        if (event != Event::admittances_built || !sequence_pending) {
            return;
        }
        if (!std::exchange(capacitance_given, true)) {
            sequence.c1 /= kilofoot.in(unit);
            sequence.c0 /= kilofoot.in(unit);
        }
        recalculate();
    }

    void copy(const Line& other, Session& session) {
        if (other.geometry != nullptr || other.spaced || other.units_per_length != 1) {
            session.warn("as in OpenDSS, the copy takes neither the units, the geometry nor the spacing");
        }
        enabled = true;
        phases = other.phases;
        base_hz = other.base_hz;
        length = other.length;
        normal_amps = other.normal_amps;
        sequence = other.sequence;
        by_sequence = other.by_sequence;
        per_length = other.per_length;
        capacitance_given = other.capacitance_given;
        if (per_length.ohms.rows() != phases) {
            recalculate();
        }
    }

    /// Carson's earth resistance rises with the frequency, and his earth reactance a little more slowly.
    LineConstants at_frequency(double ratio) const {
        if (ratio == 1) {
            return per_length;
        }
        const double shift = earth_x / 2 * std::log(ratio) / std::log(658.5 * std::sqrt(ohm_metres / earth_hz));
        ComplexMatrix ohms = per_length.ohms;
        ohms.array() += Complex(earth_r * (ratio - 1), -shift);
        return {scale_reactance(ohms, ratio), per_length.siemens * ratio};
    }

    /// The constants, and the length in the unit that they are for.
    std::pair<LineConstants, double> constants(Assembly& assembly) const {
        Earth earth{earth_model, ohm_metres, assembly.feeder.options.frequency};
        if (geometry != nullptr) {
            earth.ohm_metres = geometry->ohm_metres;
            return {geometry->shared_constants(earth, assembly.session()), length * unit.or_metre()};
        }
        if (spaced) {
            return {spaced->constants(earth, assembly.session()), length * unit.or_metre()};
        }
        return {at_frequency(assembly.frequency_ratio(*this)), length / units_per_length};
    }

    /// A length without a unit of its own is in that of the line's code.
    std::optional<double> kilometres() const {
        const double metres = unit.metres != 0 ? unit.metres : code_unit.value_or(LengthUnit{}).metres;
        return metres != 0 || is_switch ? std::optional(length * metres / 1000) : std::nullopt;
    }

    void emit(Assembly& assembly) {
        on(Event::admittances_built, assembly.circuit());
        auto [per_unit, units] = constants(assembly);
        if (per_unit.ohms.rows() != phases) {
            assembly.session().fail(
                fmt::format("it has {} conductors, but its impedance is for {}", phases, per_unit.ohms.rows()));
        }
        feeder::Line& line = assembly.feeder.lines.emplace_back(*this);
        line.terminals = assembly.terminals(*this, phases, phases);
        line.km = kilometres();
        line.series_ohms = std::move(per_unit.ohms *= units);
        line.shunt_siemens = std::move(per_unit.siemens *= units);
        if (!line.series_ohms.allFinite() || !line.shunt_siemens.allFinite()) {
            assembly.session().fail("its impedance is not finite; check its code or the layout of its conductors");
        }
    }
};

template <auto member>
constexpr auto set_sequence = [](auto& line, const Value& value) {
    line.sequence.*member = value.number();
    line.take_sequence_values();
};

/// `in_microsiemens` is for B1 and B0.
template <auto member, bool in_microsiemens>
constexpr auto set_capacitance = [](auto& line, const Value& value) {
    line.sequence.*member = value.number() * (in_microsiemens ? 1e-6 / siemens_per_nanofarad(line.base_hz) : 1);
    line.take_sequence_values();
    line.note_capacitance();
};

template <class L>
Table<L> sequence_table() {
    using S = SequenceValues;
    return {
        {"r1", set_sequence<&S::r1>}, {"x1", set_sequence<&S::x1>},           {"r0", set_sequence<&S::r0>},
        {"x0", set_sequence<&S::x0>}, {"c1", set_capacitance<&S::c1, false>}, {"c0", set_capacitance<&S::c0, false>},
    };
}

template <class L>
Table<L> matrix_table() {
    return {
        {"rmatrix",
         [](L& line, const Value& value) {
             line.take_matrices();
             set_real(line.per_length.ohms, value);
         }},
        {"xmatrix",
         [](L& line, const Value& value) {
             line.take_matrices();
             set_imaginary(line.per_length.ohms, value);
         }},
        {"cmatrix",
         [](L& line, const Value& value) {
             line.take_matrices();
             line.note_capacitance();
             set_imaginary(line.per_length.siemens, value, siemens_per_nanofarad(line.base_hz));
         }},
    };
}

void set_code_phases(LineCode& code, const Value& value) {
    code.neutral = code.phases = value.integer(1, limits::conductors);
    if (!code.by_sequence) {
        value.session().warn("as in OpenDSS, this discards the matrices given before it");
    }
    code.recalculate();
}

void reduce_code(LineCode& code, const Value& value) {
    if (!value.boolean() || code.by_sequence || code.neutral == 0) {
        return;
    }
    if (code.phases < 2 || code.neutral > code.phases) {
        value.fail(fmt::format("conductor {} of {} cannot be eliminated", code.neutral, code.phases));
    }
    code.per_length = {eliminate(code.per_length.ohms, code.neutral - 1),
                       without(code.per_length.siemens, code.neutral - 1)};
    --code.phases;
    code.neutral = 0;
}

void add_line_codes(Classes& classes) {
    using C = LineCode;
    add_class<C>(classes, {{{"nphases", set_code_phases}},
                           sequence_table<C>(),
                           {{"units", [](C& code, const Value& value) { code.unit = value.unit(); }}},
                           matrix_table<C>(),
                           {
                               {"basefreq", set::base_frequency},
                               {"normamps", set::number<&C::normal_amps>},
                               {"emergamps faultrate pctperm repair"},
                               {"kron", reduce_code},
                               {"rg", set::number<&C::earth_r>},
                               {"xg", set::number<&C::earth_x>},
                               {"rho", set::positive<&C::ohm_metres>},
                               {"neutral", set::integer<&C::neutral, 0, limits::conductors>},
                               {"b1", set_capacitance<&SequenceValues::c1, true>},
                               {"b0", set_capacitance<&SequenceValues::c0, true>},
                               {"seasons ratings linetype"},
                               {"like", set::like},
                           }});
}

void set_code(Line& line, const Value& value) {
    const auto& code = named<LineCode>(value);
    const SequenceValues own = line.sequence;
    static_cast<LineData&>(line) = code;
    line.drop_references();
    line.phases = code.phases;
    line.earth_hz = line.base_hz = code.base_hz;
    line.normal_amps = code.normal_amps;
    line.code_unit = code.unit;
    line.units_per_length = code.unit.in(line.unit);
    if (code.by_sequence) {
        line.recalculate();
    } else {
        line.sequence = own;
    }
}

void set_phases(Line& line, const Value& value) {
    const int phases = value.integer(1, limits::conductors);
    if (phases == line.phases) {
        return;
    }
    if (!line.by_sequence) {
        value.session().warn(
            fmt::format("its impedance is for {} conductors, which it keeps, as in OpenDSS", line.phases));
        return;
    }
    line.phases = phases;
    line.recalculate();
}

void set_switch(Line& line, const Value& value) {
    line.is_switch = value.boolean();
    if (line.is_switch) {
        line.sequence = {1, 1, 1, 1, 1.1, 1};
        line.length = 0.001;
        line.take_sequence_values();
    }
}

void set_unit(Line& line, const Value& value) {
    const LengthUnit unit = value.unit();
    line.units_per_length = line.code_unit ? line.code_unit->in(unit) : line.units_per_length * line.unit.in(unit);
    line.unit = unit;
}

void set_rho(Line& line, const Value& value) {
    line.ohm_metres = value.positive();
    line.rho_given = true;
    line.earth_hz = line.base_hz;
    if (line.geometry != nullptr) {
        line.geometry->ohm_metres = line.ohm_metres;
    }
}

void set_geometry(Line& line, const Value& value) {
    auto& geometry = named<Geometry>(value);
    line.take_layout(std::max(1, geometry.kept()));
    line.geometry = &geometry;
    line.normal_amps = geometry.given_amps > 0 ? geometry.given_amps : geometry.normal_amps();
    geometry.ohm_metres = line.rho_given ? line.ohm_metres : geometry.ohm_metres;
}

void set_spacing(Line& line, const Value& value) {
    const auto& spacing = named<Spacing>(value);
    Layout layout{{}, spacing.phases, true};
    layout.place(spacing);
    line.take_layout(layout.kept());
    line.spaced = std::move(layout);
}

template <Wire::Kind kind>
void set_wires(Line& line, const Value& value) {
    if (!line.spaced) {
        value.fail("the spacing must come first");
    }
    line.spaced->string(value, kind);
    line.normal_amps = line.spaced->normal_amps();
}

void set_earth_model(Line& line, const Value& value) {
    line.earth_model = static_cast<EarthModel>(value.choice({"carson", "fullcarson", "deri"}));
}

} // namespace

void add_lines(Classes& classes) {
    add_class<Line>(classes, {{
                                  {"bus1", set::bus<0>},
                                  {"bus2", set::bus<1>},
                                  {"linecode", set_code},
                                  {"length", set::not_negative<&Line::length>},
                                  {"phases", set_phases},
                              },
                              sequence_table<Line>(),
                              matrix_table<Line>(),
                              {
                                  {"switch", set_switch},
                                  {"rg", set::number<&Line::earth_r>},
                                  {"xg", set::number<&Line::earth_x>},
                                  {"rho", set_rho},
                                  {"geometry", set_geometry},
                                  {"units", set_unit},
                                  {"spacing", set_spacing},
                                  {"wires", set_wires<Wire::Kind::bare>},
                                  {"earthmodel", set_earth_model},
                                  {"cncables", set_wires<Wire::Kind::concentric_neutral>},
                                  {"tscables", set_wires<Wire::Kind::tape_shield>},
                                  {"b1", set_capacitance<&SequenceValues::c1, true>},
                                  {"b0", set_capacitance<&SequenceValues::c0, true>},
                                  {"seasons ratings linetype"},
                                  {"normamps", set::number<&Line::normal_amps>},
                                  {"emergamps faultrate pctperm repair"},
                              },
                              element_tail<Line>()});
    add_line_codes(classes);
}

} // namespace voltcone::dss
