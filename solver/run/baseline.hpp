// What the feeder's own controls make of the cases that `solve` optimises.
//
// Taps carry over from step to step, so the flows run in blocks of whole scenarios, side by side, whatever chunks the
// optimiser works in. A block is solved by the first thread that needs it, and dropped when its last case is taken.
#pragma once

#include "model/study/case_maker.hpp"
#include "solver/results/chunk.hpp"
#include "solver/run/topology_flows.hpp"

#include <map>
#include <memory>
#include <mutex>

namespace voltcone {

class Baseline {
  public:
    /// Keeps references to the study and the maker.
    Baseline(const PreparedStudy& prepared, const CaseMaker& maker, const kernels::Backend& backend);

    /// Each case may be taken once, from any thread. One whose power flow diverges has no values.
    std::vector<BaselineStep> take(CaseRange range);

    /// Why no case has values, if the feeder's controls cannot be run; otherwise empty.
    const std::string& obstacle() const { return obstacle_; }

  private:
    struct Block {
        std::once_flag solved;
        std::vector<BaselineStep> steps;
        std::int64_t taken = 0;
    };

    std::shared_ptr<Block> claim(CaseRange block, std::int64_t cases);
    std::vector<BaselineStep> solve(CaseRange block) const;

    const PreparedStudy& prepared_;
    const CaseMaker& maker_;
    std::unique_ptr<const TopologyFlows> flow_;
    std::string obstacle_;
    std::int64_t block_size_ = 1;

    std::mutex mutex_;
    std::map<std::int64_t, std::shared_ptr<Block>> blocks_; ///< By first case.
};

} // namespace voltcone
