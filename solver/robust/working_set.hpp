// The few cases on which a robust schedule is sought.
//
// Where the scenarios are few, these are all of them. Otherwise each step of each topology has its mean case, which
// stands for the cost of most, and the scenarios that have been found to bind.
#pragma once

#include "solver/robust/replay.hpp"

#include <cstdint>
#include <deque>
#include <set>

namespace voltcone::robust {

/// Both functions must be safe to call from several threads at once.
struct Scenarios {
    std::int64_t count = 1;
    std::size_t steps = 1;
    std::function<int(std::int64_t)> topology;
    std::function<std::vector<Case>(std::int64_t)> cases; ///< One for each step.
};

class WorkingSet {
  public:
    WorkingSet(const Scenarios& scenarios, int topologies, std::size_t nodes);

    /// The first are the steps of one scenario, or of one mean, in order.
    const std::vector<Case>& cases() const { return cases_; }
    const std::vector<Place>& places() const { return places_; }

    /// Replays every scenario, and adds those that pass a limit by more than any member of their step does; with
    /// `extremes`, the nearest to the lower and to the upper limits in any case. False if it adds none.
    bool grow(const CommonSchedule& schedule, const std::deque<Replay>& replays, bool extremes, int threads);

  private:
    void add_means(int topology);
    void add_member(std::int64_t scenario, int step);

    const Scenarios& scenarios_;
    std::vector<Case> cases_;
    std::vector<Place> places_;
    bool has_all_ = false;
    std::set<std::pair<std::int64_t, int>> members_; ///< By scenario and step.
};

} // namespace voltcone::robust
