// The results file's attributes, dimensions and description of the network. It follows netCDF-4's conventions, so that
// xarray opens it: every dimension is a dimension scale, named like the dataset that labels it.
#pragma once

#include "solver/results/tally.hpp"

namespace voltcone {

std::string_view program_version();

/// As in the dataset device_bus: none for a device whose phases are all open.
int bus_of(const Network& network, const Device& device);

/// Writes all that the study alone determines, and makes the datasets that chunks and scenarios fill. The
/// cases are whole scenarios.
void lay_out_results(hdf5::File& file, Job job, const PreparedStudy& prepared, std::string_view backend,
                     CaseRange cases);

void write_scenarios(hdf5::File& file, Job job, std::int64_t first, std::span<const ScenarioResult> scenarios);

} // namespace voltcone
