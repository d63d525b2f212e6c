#pragma once

#include "model/study/prepared_study.hpp"

namespace voltcone {

/// Fills PreparedStudy::fleet with the devices that the study adds and those of the feeder that it dispatches, and
/// appends them to Problem::inverters.
void enlist_fleet(PreparedStudy& prepared);

} // namespace voltcone
