#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/controls/controlled_flow.hpp"
#include "solver/results/chunk.hpp"

#include <deque>

namespace voltcone {

/// Power flows under the feeder's own controls, each in its scenario's topology. Keeps a reference to the study.
class TopologyFlows {
  public:
    TopologyFlows(const PreparedStudy& prepared, const kernels::Backend& backend);

    bool carries_state() const;
    /// How many consecutive scenarios fill the lanes of every topology.
    std::int64_t lanes() const;

    /// Runs the job's callbacks on a range of a run's cases, which must be whole scenarios if state is carried. They
    /// are given each scenario's number in the study.
    void run(const FlowJob& job, CaseRange range) const;

  private:
    void run_side_by_side(const FlowJob& job, std::int64_t first, std::int64_t count) const;

    const PreparedStudy& prepared_;
    std::deque<ControlledFlow> flows_;
};

} // namespace voltcone
