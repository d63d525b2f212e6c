// What a job's launcher and scheduler tell this process through its environment.
#pragma once

#include "solver/results/fingerprint.hpp"
#include "solver/run/team.hpp"

#include <memory>
#include <string>

namespace voltcone::cli {

/// Null unless a launcher has started this process as one of several ranks; only then is MPI started.
/// Throws InputError if it has, and the build has no MPI.
std::unique_ptr<Team> join_team();

/// The value of --shard: I/N, or "slurm" for this task's place in its job array.
Shard parse_shard(const std::string& text);

} // namespace voltcone::cli
