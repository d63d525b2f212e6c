#pragma once

#include "model/network.hpp"

#include <span>

namespace voltcone::build {

/// Cuts the given columns of a branch from their nodes. They keep their places, as zero columns on ground, and rows
/// that can carry no current any more are removed. Returns false if nothing is left of the branch.
bool open_conductors(Branch& branch, std::span<const int> columns, const std::vector<double>& ratios);

} // namespace voltcone::build
