#pragma once

#include "model/study/study.hpp"
#include "solver/discrete/benders.hpp"
#include "solver/discrete/flow_subproblems.hpp"

namespace voltcone::discrete {

/// The best timetable that the method finds from `first`. If some step `is_hopeless`, no effort goes into mending it.
BendersResult search(FlowSubproblems& subproblems, Timetable first, Method method, bool is_hopeless,
                     const Deadline& deadline);

} // namespace voltcone::discrete
