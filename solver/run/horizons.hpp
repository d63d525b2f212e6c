// Runs a method that solves all the steps of a scenario at once.
#pragma once

#include "model/study/case_maker.hpp"
#include "solver/discrete/scheduler.hpp"
#include "solver/run/run.hpp"

#include <functional>
#include <span>

namespace voltcone {

/// `scenario` is its number in the study, and the cases are those of PreparedStudy::topology_of(scenario). It is called
/// from several threads at once.
using HorizonMethod =
    std::function<std::vector<discrete::ScheduledStep>(std::span<const Case>, std::int64_t scenario, int threads)>;

/// A task is a scenario. Threads that are left over when there are few of them share out each one's steps.
RunResult run_horizons(const PreparedStudy& prepared, const CaseMaker& maker, const RunOptions& options,
                       const HorizonMethod& solve);

/// Unless the study says, about as many as take half a second for `cases` together.
int tap_boxes(const PreparedStudy& prepared, std::int64_t cases = 1);

/// The study's options for a search over that many cases.
discrete::SchedulerOptions scheduling_of(const PreparedStudy& prepared, std::int64_t cases);

} // namespace voltcone
