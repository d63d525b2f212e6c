// Draws the cases of a chunk, one topology at a time.
#pragma once

#include "model/study/case_maker.hpp"
#include "solver/run/collector.hpp"

#include <cstdint>
#include <vector>

namespace voltcone {

/// The cases of a chunk that have one topology.
struct TopologyBatch {
    std::vector<std::int64_t> numbers;
    std::vector<Case> cases;
    std::vector<std::vector<double>> available;
    std::vector<StepMoves> moves; ///< Empty unless the cases are a schedule.
};

inline TopologyBatch make_batch(const PreparedStudy& prepared, const CaseMaker& maker, CaseRange range, int topology) {
    TopologyBatch batch;
    DevicePowers powers;
    for (std::int64_t number = range.first; number < range.end(); ++number) {
        const std::int64_t scenario = prepared.first_scenario() + number / prepared.steps();
        const std::int64_t step = number % prepared.steps();
        if (prepared.scenario(scenario).topology == topology) {
            maker.draw(scenario, step, powers);
            batch.numbers.push_back(number);
            batch.cases.push_back(maker.make_case(step, powers, scenario));
            batch.available.push_back(maker.available(powers));
        }
    }
    return batch;
}

} // namespace voltcone
