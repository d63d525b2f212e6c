// Finds the settings of the regulators' controls, and the dispatch that goes with them. docs/compensator.md explains
// the method.
#pragma once

#include "solver/compensator/search.hpp"

namespace voltcone::compensator {

/// One set of settings for all the days, which come with their optimal schedules and are left with the dispatch that
/// suits it. The search also starts from `first`, if there is one. No result depends on the number of threads.
Tuning tune(std::vector<PlantDay>& days, const DialRanges& ranges, int threads, const Tuning& first = {});

/// Leaves a day with the dispatch that suits settings which were found without it.
void adapt(PlantDay& day, const Tuning& tuning, int threads);

/// The simulated day. A step in which the controls hunt is `undecided`.
std::vector<discrete::ScheduledStep> results(const PlantDay& day, const Tuning& tuning);

} // namespace voltcone::compensator
