// Puts the optimiser's results into a chunk, beside those of the feeder's own controls.
#pragma once

#include "solver/run/baseline.hpp"
#include "solver/run/topology_batch.hpp"

namespace voltcone {

std::vector<BaselineStep> take_baseline(Baseline& baseline, Chunk& open);

/// `prepared` is the batch's topology, and `own_controls` covers the whole chunk.
void record_batch(const PreparedStudy& prepared, const std::vector<BaselineStep>& own_controls, TopologyBatch& batch,
                  const std::vector<CaseResult>& results, Chunk& open);

} // namespace voltcone
