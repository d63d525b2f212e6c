#pragma once

#include "model/feeder.hpp"
#include "model/problem.hpp"
#include "model/study/study.hpp"

#include <vector>

namespace voltcone {

/// Per tap of the network: whether a [[regulator]] table names its transformer or that transformer's bank.
std::vector<bool> taps_named_by(const RegulatorTable& table, const Feeder& feeder, const Network& network);

/// The taps that the study lets move, in the groups that move as one. A group's range is that which all its taps have.
std::vector<Regulator> movable_regulators(const Study& study, const Feeder& feeder, const Network& network);

/// Gives the taps of each regulator one ratio within its range, as near to their mean as may be.
void align_taps(const std::vector<Regulator>& regulators, Settings& settings);

} // namespace voltcone
