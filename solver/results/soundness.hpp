// Whether a file is a whole results file, so that its readers may index one dataset by another.
#pragma once

#include "solver/results/hdf5.hpp"

namespace voltcone {

/// Throws hdf5::Error unless the file is of a format that this program reads, has the datasets of its summary, each
/// in the shape of its dimensions, and refers only to items that exist.
void require_sound(const hdf5::File& results);

} // namespace voltcone
