// The settings of the regulators' controls in a study with controls.taps = "compensator".
#pragma once

#include "solver/results/chunk.hpp"

namespace voltcone {

std::vector<Dataset> compensator_datasets();

/// The name of the RegControl that moves a tap; empty if there is none.
std::string control_name(const PreparedStudy& prepared, std::size_t tap);

/// Writes those names, if the study has such settings.
void describe_compensators(hdf5::File& file, const PreparedStudy& prepared);

/// Those of the chunk's first case, as in StepMoves::compensators.
std::vector<feeder::RegulatorSetting> first_compensators(const Chunk& chunk);

} // namespace voltcone
