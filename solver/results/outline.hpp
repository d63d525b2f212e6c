// The little that summing up a run needs to know of its study. A results file holds all of it, so stored results are
// summed up by the same code as fresh ones.
#pragma once

#include "solver/results/datasets.hpp"

#include <string>
#include <vector>

namespace voltcone {

struct Outline {
    Outline(Job run_job, const PreparedStudy& prepared);
    /// Cases are then counted from the study's scenario 0, and draws are not told apart.
    explicit Outline(const hdf5::File& results);

    Job job = Job::solve;
    std::int64_t steps = 1;
    double step_hours = 1;
    std::int64_t first_scenario = 0; ///< The number of the one that has case 0.
    bool is_one_case = false;        ///< Whether the whole study is.
    std::int64_t scenarios_per_draw = 1;
    std::int64_t topologies = 1;
    std::vector<double> sweep;
    double gap = 0;
    bool has_statistics = false;
    bool is_discrete = false;
    bool has_load_tables = false;
    bool prices_peak = false;

    std::vector<std::string> nodes;
    std::vector<std::string> limits;
    std::vector<std::string> limit_keys;
    std::vector<double> tap_steps;
    std::vector<std::string> tap_controls; ///< Only with line-drop compensation.

    std::int64_t scenario_of(std::int64_t number) const { return first_scenario + number / steps; }
};

} // namespace voltcone
