// A schedule as bytes, for other ranks and for a resumed run.
#pragma once

#include "solver/results/bytes.hpp"
#include "solver/robust/common_schedule.hpp"

namespace voltcone {

/// Exactly, unlike the datasets, which are in the user's units.
void put_schedule(ByteWriter& bytes, const robust::CommonSchedule& schedule);
robust::CommonSchedule get_schedule(ByteReader& bytes);

} // namespace voltcone
