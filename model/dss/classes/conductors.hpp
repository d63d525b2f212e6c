// Wires, cables and their layouts, which lines refer to.
#pragma once

#include "model/dss/element_class.hpp"
#include "model/dss/line_constants.hpp"

namespace voltcone::dss {

/// A bare wire or a cable, in the units that it names. A negative value has not been given.
struct Wire : feeder::Element {
    enum class Kind { bare, concentric_neutral, tape_shield };
    Kind kind = Kind::bare;
    double rdc = -1;
    double rac = -1;
    double gmr = -1;
    double radius = -1;
    double capacitive_radius = -1;
    double normal_amps = -1;
    LengthUnit resistance_unit;
    LengthUnit gmr_unit;
    LengthUnit radius_unit;

    double permittivity = 2.3;
    double insulation_thickness = -1;
    double insulation_diameter = -1;
    double cable_diameter = -1;
    int strands = 2;
    double strand_diameter = -1;
    double strand_gmr = -1;
    double strand_resistance = -1;
    double shield_diameter = -1;
    double tape_thickness = -1;
    double percent_tape_lap = 20;
};

struct Spacing : feeder::Element {
    static constexpr std::string_view class_name = "linespacing";
    int phases = 3;
    std::vector<double> x = std::vector<double>(3);
    std::vector<double> heights = std::vector<double>(3);
    LengthUnit unit = foot;
};

/// Conductors in their places, phases first.
struct Layout {
    struct Place {
        const Wire* wire = nullptr;
        double x = 0;
        double height = 0;
        std::optional<LengthUnit> unit;
    };
    std::vector<Place> places;
    int phases = 0;
    bool reduce = false; ///< Whether the neutrals are grounded and so drop out.

    /// How many conductors a line has.
    int kept() const;
    double normal_amps() const;
    void place(const Spacing& spacing);
    /// Takes a list of all the wires, of the phases' cables, or of the bare neutrals that lie beside cables.
    void string(const Value& names, Wire::Kind kind);
    /// Per metre. Fails if the layout is incomplete or impossible.
    LineConstants constants(const Earth& earth, const Session& session) const;
};

struct Geometry : feeder::Element, Layout {
    static constexpr std::string_view class_name = "linegeometry";
    std::size_t active = 0;
    LengthUnit last_unit = foot;
    double given_amps = 0;
    double ohm_metres = 100; ///< Shared by all lines of this geometry, as in OpenDSS.
    std::optional<std::pair<Earth, LineConstants>> known;

    void finish(Circuit& /*circuit*/) { known.reset(); }
    /// As Layout::constants, but worked out once for all the lines.
    const LineConstants& shared_constants(const Earth& earth, const Session& session);
};

} // namespace voltcone::dss
