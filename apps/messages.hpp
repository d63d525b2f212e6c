// What the commands say on standard error.
#pragma once

#include "apps/commands.hpp"
#include "solver/results/tally.hpp"
#include "solver/run/run_files.hpp"

#include <exception>

namespace voltcone::cli {

struct Failure {
    ExitStatus status = run_failed;
    std::string message;
};

Failure failure_of(const std::exception& error);
/// Prints it, and returns its status.
ExitStatus report(const Failure& failure);

void warn(const std::string& text);
void print_warnings(const std::vector<feeder::Warning>& warnings, std::size_t most);
void print_notes(const Summary& summary);

} // namespace voltcone::cli
