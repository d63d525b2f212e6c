// All that the searches know of the network: what a period costs at given positions of the switches.
#pragma once

#include "solver/discrete/linearisation.hpp"

#include <functional>
#include <span>

namespace voltcone::discrete {

struct Trial {
    int period = 0;
    Positions positions;
};

struct Verdict {
    double cost = 0;
    double penalty = 0; ///< For violated limits, and then above any saving in cost.
    bool exact = true;  ///< If not, it is a hopeful guess.

    double merit() const { return cost + penalty; }
};

/// Remembers every answer. Work is shared among threads, and no answer depends on their number.
class Subproblems {
  public:
    virtual ~Subproblems() = default;

    virtual const SwitchingPlan& plan() const = 0;
    /// A step here is one case. A period may have those of several scenarios, each with its weight in its cost.
    virtual int steps() const = 0;
    virtual int periods() const = 0;
    virtual int period_of(int step) const = 0;
    virtual const std::vector<int>& steps_of(int period) const = 0;
    /// The effort of one trial at every step, in nodes.
    virtual double size() const = 0;

    /// Gives each trial a verdict, from one power flow with the dispatch held.
    virtual void screen(std::span<const Trial> trials) = 0;
    /// Makes their verdicts exact.
    virtual void solve(std::span<const Trial> trials) = 0;
    /// Only of what was screened or solved.
    virtual Verdict verdict(int period, const Positions& positions) const = 0;
    virtual Verdict step_verdict(int step, const Positions& positions) const = 0;

    /// Solves a timetable, and starts later trials from its dispatch.
    virtual void adopt(const Timetable& timetable) = 0;
    /// A saving that is too small to matter: solver.tolerance of the cost of the adopted timetable's losses.
    virtual double tolerance() const = 0;
    /// Calls `take` from several threads, once for each of the steps that has a power flow. They must be solved.
    virtual void linearise(const Timetable& timetable, std::span<const int> steps,
                           const std::function<void(int step, const Linearisation&)>& take) = 0;

    void solve(const Timetable& timetable) {
        std::vector<Trial> trials;
        trials.reserve(timetable.size());
        for (int period = 0; period < periods(); ++period) {
            trials.push_back({period, timetable[period]});
        }
        solve(trials);
    }

    /// With the costs of its moves.
    Verdict verdict(const Timetable& timetable) const {
        Verdict sum;
        for (int period = 0; period < periods(); ++period) {
            const Verdict part = verdict(period, timetable[period]);
            sum = {sum.cost + part.cost + plan().move_cost(timetable, period), sum.penalty + part.penalty,
                   sum.exact && part.exact};
        }
        return sum;
    }
};

} // namespace voltcone::discrete
