// The links between the agents of one horizon. It carries messages between neighbours, and computes nothing from them
// but the largest of some residuals, which could ride on the same messages.
#pragma once

#include "solver/consensus/agent.hpp"

namespace voltcone::consensus {

class Exchange {
  public:
    /// Finds the voltages without load. With `coupled`, all steps iterate as one stretch.
    Exchange(std::vector<Agent> agents, int steps, int steps_per_period, bool coupled, int threads,
             const discrete::Deadline& deadline);

    std::vector<Agent>& agents() { return agents_; }
    int steps() const { return static_cast<int>(iterations_.size()); }
    int iterations(int step) const { return iterations_[step]; }

    /// Marks a step as one at which an agent has changed something.
    void disturb(int step) { unrest_[step / stretch_length_] = infinity; }
    /// Iterates on the disturbed steps until every residual is within `slack` tolerances, or `most` times.
    void settle(int most, double slack = 1);
    /// Has every agent remember its copies, and return to them at a step and those that iterate with it.
    void remember();
    void recall(int step);
    /// The largest Agent::excess, or 1 where the last iterations diverged and were taken back.
    double excess(int step) const;

  private:
    using Memory = std::vector<BusStep>; ///< Per agent, of one step.

    Stretch stretch_of(int step) const;
    Memory memory_of(int step);
    void return_to(int step, const Memory& memory);
    double iterate(Stretch stretch, int most, double slack);
    void sweep(int step, BusStep::Sweep kind);
    double settle_stretch(Stretch stretch, int most, double slack);

    std::vector<Agent> agents_;
    std::vector<std::vector<int>> children_;
    int stretch_length_;
    int threads_;
    const discrete::Deadline& deadline_;
    std::vector<Memory> remembered_;
    std::vector<char> diverged_; ///< These three are per step.
    std::vector<int> iterations_;
    std::vector<double> unrest_; ///< Per stretch: the largest residual, over its tolerance.
};

} // namespace voltcone::consensus
