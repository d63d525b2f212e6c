#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/results/hdf5.hpp"

namespace voltcone {

/// Writes where each scenario comes from, and the switches of each topology. The dimension `scenario` must be there.
void describe_scenarios(hdf5::File& file, const PreparedStudy& prepared);

} // namespace voltcone
