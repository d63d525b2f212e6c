#pragma once

#include "model/feeder.hpp"
#include "model/problem.hpp"
#include "model/study/study.hpp"

#include <vector>

namespace voltcone {

/// The rows of limits.current, limits.neutral_amps, limits.line_loss_kw and the [[branch]] tables.
std::vector<VoltageLimit> branch_limits(const Study& study, const Feeder& feeder, const Network& network,
                                        std::vector<feeder::Warning>& warnings);

} // namespace voltcone
