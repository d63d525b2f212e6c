#pragma once

#include "solver/results/datasets.hpp"

namespace voltcone {

/// The datasets that only a study with some kind of dispatched device, or with a cost of the peak voltage, has.
std::vector<Dataset> fleet_datasets();

} // namespace voltcone
