#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/results/hdf5.hpp"

namespace voltcone {

/// Describes the dispatched and added devices and the ZIP loads, if there are any. The datasets by case come first.
void describe_fleet(hdf5::File& file, const PreparedStudy& prepared);

} // namespace voltcone
