#pragma once

#include "model/study/prepared_study.hpp"

namespace voltcone {

/// Prepares a study that has [[topology]] tables, and each of them. The feeder has the study's devices, and its lines
/// as [switches] leaves them. A topology whose devices, taps or capacitors differ from the others' is refused.
PreparedStudy prepare_topologies(Study study, Feeder feeder, const std::shared_ptr<const ScenarioFile>& scenario_file);

} // namespace voltcone
