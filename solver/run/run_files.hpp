// The files of a run: those that it reads, and the one that it writes.
#pragma once

#include "solver/results/results_writer.hpp"
#include "solver/run/run.hpp"

#include <string>
#include <vector>

namespace voltcone {

/// All that load_study has read, starting from `input`.
std::vector<std::string> input_files(const std::filesystem::path& input, const PreparedStudy& prepared);

/// Throws InputError if the output is one of the inputs, which not even a request to overwrite allows.
void protect_inputs(const std::optional<OutputFile>& output, const std::vector<std::string>& inputs);

/// The options with which a run computes what the writer lacks, and hands it over. The summary is then the writer's.
RunOptions saving_to(ResultsWriter& writer, RunOptions options);

} // namespace voltcone
