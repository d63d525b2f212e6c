// A feeder as named lists of numbers, in the form in which tests/crosscheck/dss_facts.py takes them from OpenDSS.
#pragma once

#include "model/feeder.hpp"

#include <filesystem>

namespace voltcone::testing {

/// A line for each fact in the file that the feeder does not bear out, to 1e-7 of the fact's largest number.
std::vector<std::string> differences(const Feeder& feeder, const std::filesystem::path& facts_file);

} // namespace voltcone::testing
