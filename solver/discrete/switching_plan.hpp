// What a schedule decides: a whole position for every switch in every period.
#pragma once

#include "model/problem.hpp"

#include <chrono>
#include <optional>
#include <vector>

namespace voltcone::discrete {

/// A regulator control, capacitor banks that switch as one, or, with neither taps nor banks, a setting of a droop.
struct Switch {
    std::vector<int> taps; ///< Of a regulator, whose ratio is 1 + step * position.
    double step = 0;
    std::vector<int> banks; ///< Of capacitors, whose first `position` steps are closed.
    int low = 0;
    int high = 0;
    int present = 0;           ///< The position nearest to Problem::settings.
    double move_cost = 0;      ///< Per position moved, in the unit of a Case's cost.
    std::optional<int> budget; ///< The most positions that it may move over the horizon.
    std::optional<int> start;  ///< Where it stands before the first step. Without one, the first position is free.

    bool is_regulator() const { return !taps.empty(); }
};

/// A droop whose reference is 1 + step * position of one switch, and whose slope another picks from a list.
struct SetDroop {
    Droop droop;
    int reference_switch = 0;
    int slope_switch = none; ///< None if there is only one slope.
    std::vector<double> slopes;
};

using Positions = std::vector<int>;       ///< Per switch.
using Timetable = std::vector<Positions>; ///< Per period.

struct SwitchingPlan {
    std::vector<Switch> switches;
    int steps_per_period = 1; ///< Switches move only at the start of a period.
    std::vector<SetDroop> droops{};

    int size() const { return static_cast<int>(switches.size()); }
    bool permits(const Positions& positions) const;
    std::vector<Droop> droops_at(const Positions& positions) const;
    /// How far each switch moves at the start of a period.
    std::vector<int> moves(const Timetable& timetable, int period) const;
    double move_cost(const Timetable& timetable, int period) const;
};

/// The only place where a schedule's search reads the clock.
class Deadline {
  public:
    /// Zero means none.
    explicit Deadline(double seconds) : seconds_(seconds) {}

    /// Infinite without a limit.
    double seconds_left() const;
    bool has_passed() const { return seconds_left() <= 0; }

  private:
    double seconds_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

} // namespace voltcone::discrete
