#pragma once

#include "solver/controls/controlled_flow.hpp"
#include "solver/results/chunk.hpp"

#include <algorithm>

namespace voltcone {

/// Runs the job's callbacks on a range of cases, which must be whole scenarios if the flow carries state.
inline void run_range(const ControlledFlow& flow, FlowJob job, CaseRange range, std::int64_t steps) {
    for (std::int64_t next = range.first; next < range.end(); next += std::int64_t{job.scenarios} * job.steps) {
        job.first_scenario = static_cast<int>(next / steps);
        job.first_step = static_cast<int>(next % steps);
        job.steps = static_cast<int>(std::min(steps - job.first_step, range.end() - next));
        job.scenarios = job.steps == steps ? static_cast<int>((range.end() - next) / steps) : 1;
        flow.run(job);
    }
}

} // namespace voltcone
