#pragma once

#include "model/feeder.hpp"

namespace voltcone::dss {

/// Takes the clock and the storage through the steps of a daily, yearly or duty Solve. Neither depends on voltages.
void elapse(Feeder& feeder);

} // namespace voltcone::dss
