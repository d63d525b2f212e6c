// The schedule that all scenarios share, as the results file holds it.
#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/results/hdf5.hpp"
#include "solver/robust/common_schedule.hpp"

namespace voltcone {

/// Of the dimension `dispatched`.
std::vector<std::string> dispatched_labels(const PreparedStudy& prepared);

/// Adds the datasets schedule_*, to a file that lay_out_results has made.
void write_schedule(hdf5::File& file, const PreparedStudy& prepared, const robust::CommonSchedule& schedule);

} // namespace voltcone
