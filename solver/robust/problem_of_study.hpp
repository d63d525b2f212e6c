#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/robust/robust_scheduler.hpp"

namespace voltcone::robust {

RobustProblem problem_of_study(const PreparedStudy& prepared);

} // namespace voltcone::robust
