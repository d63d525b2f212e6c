// What of a results file goes into the page, which has a budget of size.
#pragma once

#include "solver/results/tally.hpp"

#include <cstdint>
#include <string>
#include <vector>

namespace voltcone::cli {

struct ChosenScenario {
    std::int64_t row = 0;             ///< Its place in the file.
    std::vector<std::string> reasons; ///< What makes it stand out, if anything does.
};

/// The devices along one dimension of the file.
struct ChosenDevices {
    std::string dimension;
    std::vector<std::string> datasets; ///< By scenario, step and that dimension.
    std::vector<std::int64_t> shown;
};

/// All lists of numbers rise.
struct Selection {
    std::vector<std::int64_t> steps;  ///< Of the charts against time. The first is 0.
    std::vector<std::int64_t> frames; ///< Those of them whose node voltages are kept.
    std::vector<ChosenDevices> devices;
    std::vector<ChosenScenario> scenarios; ///< The page opens on the first.
};

/// `nodes` is the number of voltages in a frame.
Selection select_contents(const hdf5::File& file, const Summary& summary, std::int64_t nodes);

} // namespace voltcone::cli
