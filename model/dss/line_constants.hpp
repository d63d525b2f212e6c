// The impedance and capacitance of overhead lines and cables, from where their conductors lie. All units are SI.
#pragma once

#include "model/matrix.hpp"

#include <vector>

namespace voltcone::dss {

enum class EarthModel { carson, full_carson, deri };

/// The concentric neutral or tape shield of a cable, as one grounded conductor, and the insulation inside it.
struct Screen {
    double ohms_per_metre = 0;
    double radius = 0; ///< To the middle of the strands or tape.
    double gmr = 0;
    int strands = 0;         ///< 0 for a tape.
    double permittivity = 1; ///< Relative.
    double insulation_inner_radius = 0;
    double insulation_outer_radius = 0;
};

struct Conductor {
    double x = 0;
    double height = 0;
    double dc_ohms_per_metre = 0;
    double ac_ohms_per_metre = 0;
    double gmr = 0;
    double capacitive_radius = 0;
    std::optional<Screen> screen;
};

struct Earth {
    EarthModel model = EarthModel::deri;
    double ohm_metres = 100;
    double hertz = 60;
    bool operator==(const Earth&) const = default;
};

/// Per unit of length.
struct LineConstants {
    ComplexMatrix ohms;
    ComplexMatrix siemens;
};

/// For the first `kept` conductors; the others, and all screens, are at ground potential.
/// The result is not finite if the layout is impossible.
LineConstants line_constants(const std::vector<Conductor>& conductors, int kept, const Earth& earth);

} // namespace voltcone::dss
