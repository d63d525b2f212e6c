#pragma once

#include "model/feeder.hpp"

namespace voltcone::build {

/// Warns where a feeder's power flow will differ from OpenDSS's, or agree with it in a way that its author cannot mean.
void add_cautions(const Feeder& feeder, std::vector<feeder::Warning>& warnings);

} // namespace voltcone::build
