// The shapes that loads look into.
#pragma once

#include "model/dss/element_class.hpp"

namespace voltcone::dss {

/// What load shapes and temperature shapes share.
struct Shape : feeder::LoadShape {
    int points = 0;
    double real_base = 0; ///< What Action=normalize divides by; 0 for the peak.
    double reactive_base = 0;

    /// The real value of the greatest size, and the reactive value at the same time.
    Complex peak() const;
    feeder::LoadShape completed(Session& session) const;
};

struct LoadShape : Shape {
    static constexpr std::string_view class_name = "loadshape";
    void emit(Assembly& assembly) const;
};

struct GrowthShape : feeder::Element {
    static constexpr std::string_view class_name = "growthshape";
    int points = 0;
    std::vector<double> years;
    std::vector<double> rates; ///< Each holds, as a factor per year, from its own year to the next one listed.

    /// The load in that year over the load in the first year listed.
    double factor(int year) const;
};

} // namespace voltcone::dss
