// A day under the regulators' controls, in the order of controls::Switching: of the moves asked for, those with the
// shortest delay are made, and the flow is read again. It reads its flows from a table, and pauses for any that is
// missing, so that many simulations fill the lanes together.
#pragma once

#include "solver/compensator/flow_table.hpp"

namespace voltcone::compensator {

/// The rounds of moves after which the controls of a step count as hunting.
inline constexpr int max_rounds = 50;

/// Where a day's taps start, and by how many volts every relay reads too low.
struct Circumstances {
    discrete::Positions start;
    double error = 0;
};

class Simulation {
  public:
    /// Keeps a reference to the table. With `records`, it keeps its timetable.
    Simulation(FlowTable& table, const Tuning& tuning, const Circumstances& circumstances, bool records = false);

    /// Goes on until the day is over, and returns true, or until it needs FlowTable::solve().
    bool resume();

    // Of the steps so far.
    /// With that of the taps' moves.
    double cost() const { return cost_; }
    /// Snapshot::excess, and far more for a step that hunts or diverges.
    double excess() const { return excess_; }
    const discrete::Timetable& timetable() const { return timetable_; }
    /// The steps in which the controls did not come to rest.
    const std::vector<int>& hunting() const { return hunting_; }

  private:
    struct Relay {
        feeder::RegulatorSetting setting;
        controls::Memory memory{};
        std::optional<controls::Move> waiting{};
        int rested_at = 0; ///< Its position at the end of the step before.
    };

    /// Samples every control, and returns the shortest delay of any move; infinite if there is none.
    double sample(const Snapshot& flow);
    void move(double delay);
    void end_step(const Snapshot& flow);

    FlowTable* table_;
    bool records_;
    std::vector<Relay> relays_;
    discrete::Positions positions_;
    int step_ = 0;
    int round_ = 0;
    double cost_ = 0;
    double excess_ = 0;
    discrete::Timetable timetable_;
    std::vector<int> hunting_;
};

/// The circumstances in which a day is reported.
Circumstances as_planned(const Plant& plant);

/// A whole day in those, with its timetable.
Simulation simulate(FlowTable& table, const Tuning& tuning);

} // namespace voltcone::compensator
