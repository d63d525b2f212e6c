#include "solver/run/topology_flows.hpp"

#include <algorithm>

namespace voltcone {

TopologyFlows::TopologyFlows(const PreparedStudy& prepared, const kernels::Backend& backend) : prepared_(prepared) {
    for (int k = 0; k < prepared.topology_count(); ++k) {
        flows_.emplace_back(prepared.topology(k).feeder, prepared.topology(k).network(), backend);
    }
}

bool TopologyFlows::carries_state() const {
    return std::ranges::any_of(flows_, &ControlledFlow::carries_state);
}

std::int64_t TopologyFlows::lanes() const {
    return flows_.front().lanes() * std::ssize(flows_);
}

void TopologyFlows::run(const FlowJob& job, CaseRange range) const {
    const std::int64_t steps = prepared_.steps();
    FlowJob part = job;
    for (std::int64_t next = range.first; next < range.end();) {
        part.first_step = static_cast<int>(next % steps);
        part.steps = static_cast<int>(std::min(steps - part.first_step, range.end() - next));
        const std::int64_t scenarios = part.steps == steps ? (range.end() - next) / steps : 1;
        run_side_by_side(part, prepared_.first_scenario() + next / steps, scenarios);
        next += scenarios * part.steps;
    }
}

void TopologyFlows::run_side_by_side(const FlowJob& job, std::int64_t first, std::int64_t count) const {
    std::vector<std::vector<int>> members(flows_.size());
    for (std::int64_t scenario = first; scenario < first + count; ++scenario) {
        members[prepared_.scenario(scenario).topology].push_back(static_cast<int>(scenario));
    }
    for (std::size_t k = 0; k < flows_.size(); ++k) {
        const std::vector<int>& numbers = members[k];
        if (numbers.empty()) {
            continue;
        }
        FlowJob own = job;
        own.first_scenario = 0;
        own.scenarios = static_cast<int>(numbers.size());
        own.fill = [&](int index, int step, DevicePowers& powers) { job.fill(numbers[index], step, powers); };
        own.deliver = [&](int index, int step, const FlowResult& flow) { job.deliver(numbers[index], step, flow); };
        flows_[k].run(own);
    }
}

} // namespace voltcone
