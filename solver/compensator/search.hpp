// A local search on the grid of settings, which judges each candidate by simulating its days.
#pragma once

#include "solver/compensator/plant.hpp"

#include <compare>

namespace voltcone::compensator {

/// Compared in the order of its members.
struct Score {
    double excess = 0;    ///< Over the limits, in the days as they are reported.
    double fragility = 0; ///< The same from other starting taps, with relays that read a little wrong.
    double cost = 0;

    auto operator<=>(const Score&) const = default;
};

struct Tuned {
    Tuning tuning;
    Score score{infinity, infinity, infinity};
};

struct PlantDay {
    const Plant* plant = nullptr;
    Day day;
};

/// The best settings found for all the days together. It starts from fits to their timetables, and from `known` unless
/// that is empty. The answer depends on nothing but the arguments.
Tuned search(std::span<const PlantDay> days, const DialRanges& ranges, const Tuning& known);

Score judge(std::span<const PlantDay> days, const Tuning& tuning);

} // namespace voltcone::compensator
