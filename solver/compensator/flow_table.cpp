#include "solver/compensator/flow_table.hpp"

#include "solver/discrete/step_solver.hpp"

#include <algorithm>

namespace voltcone::compensator {

std::size_t FlowTable::Hash::operator()(const discrete::Positions& positions) const {
    std::size_t hash = 0;
    for (const int position : positions) {
        hash = hash * 1'000'003 + static_cast<std::size_t>(position);
    }
    return hash;
}

FlowTable::FlowTable(const Plant& plant, const Day& day)
    : plant_(plant), day_(day), batch_(plant.problem(), plant.flow(), FlowBatch::Factor::by_lane),
      lane_cases_(batch_.width()), known_(day.cases.size()) {}

const Snapshot* FlowTable::find(int step, const discrete::Positions& positions) {
    const auto [entry, is_new] = known_[step].try_emplace(positions);
    if (is_new) {
        requests_.push_back({step, &entry->first, &entry->second});
    }
    return entry->second ? &*entry->second : nullptr;
}

void FlowTable::solve() {
    for (int first = 0; first < std::ssize(requests_); first += batch_.width()) {
        const int count = std::min(batch_.width(), static_cast<int>(requests_.size()) - first);
        for (int lane = 0; lane < count; ++lane) {
            const Request& request = requests_[first + lane];
            lane_cases_[lane] = day_.cases[request.step];
            lane_cases_[lane].settings = discrete::settings_at(plant_.problem(), plant_.plan(), *request.positions);
            batch_.load(lane, lane_cases_[lane]);
            batch_.set_dispatch(lane, day_.dispatch[request.step].dispatch);
        }
        batch_.solve_flow({.tolerance = 1e-9});
        for (int lane = 0; lane < count; ++lane) {
            *requests_[first + lane].answer = read(lane);
        }
    }
    size_ += requests_.size();
    requests_.clear();
}

Snapshot FlowTable::read(int lane) const {
    if (!batch_.converged(lane)) {
        return {};
    }
    Snapshot snapshot{true, batch_.objective(lane), 0, {}};
    const std::vector<VoltageLimit>& limits = plant_.problem().limits;
    for (int k = 0; batch_.violation(lane) > voltage_tolerance / 2 && k < std::ssize(limits); ++k) {
        const double magnitude = batch_.magnitude(lane, k);
        snapshot.excess += std::max({0.0, limits[k].low - magnitude, magnitude - limits[k].high});
    }
    for (const controls::RegulatorControl& controller : plant_.controllers()) {
        snapshot.relays.push_back(controller.measure({batch_.flow(), lane, batch_.settings(lane)}));
    }
    return snapshot;
}

} // namespace voltcone::compensator
