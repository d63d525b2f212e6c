// What the [[load]] tables of a study do to the feeder's loads.
#pragma once

#include "model/feeder.hpp"
#include "model/study/study.hpp"

#include <vector>

namespace voltcone {

/// Gives each load the coefficients of the last table that covers it, as OpenDSS's model 8.
void set_zip_loads(const Study& study, Feeder& feeder);

/// The loads that some table covers.
std::vector<feeder::Load> zip_loads(const Study& study, const Feeder& feeder);

} // namespace voltcone
