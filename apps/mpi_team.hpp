#pragma once

#include "solver/run/team.hpp"

#include <memory>

namespace voltcone::cli {

/// The ranks of MPI_COMM_WORLD, or null in a build without MPI. Call it at most once.
std::unique_ptr<Team> start_mpi();

} // namespace voltcone::cli
