// How a study's scenarios are numbered: every combination of a random draw, a scenario of the user's file, a corner, a
// topology and a weight of the sweep. The weight changes fastest and the draw slowest, so the count moves no number.
#pragma once

#include "model/study/study.hpp"

namespace voltcone {

inline constexpr int corner_count = 32;

/// What sets one scenario apart from the others.
struct Scenario {
    std::int64_t draw = 0;             ///< The number of its random draws.
    std::optional<std::size_t> weight; ///< An index in objective.sweep, if there is one.
    int topology = 0;
    std::optional<int> corner{};
    std::optional<std::int64_t> file_row{}; ///< Its place among the scenarios of scenarios.file, from 0.
};

/// `file_rows` is the number of scenarios in scenarios.file. Neither function heeds scenarios.only.
std::int64_t scenario_count(const Study& study, std::int64_t file_rows = 1);
Scenario scenario_of(const Study& study, std::int64_t number, std::int64_t file_rows = 1);

/// The objective of one scenario, with its weight of the sweep applied. It has no sweep itself.
Study::Objective objective_of(const Study& study, std::int64_t scenario);

/// Refuses keys of [scenarios] that would have no effect, and topologies that share a name.
void check_scenario_keys(const Study& study);

/// Refuses more scenarios or cases than the limits allow. Without `file_rows`, the file has not been read yet.
void check_scenario_count(const Study& study, std::optional<std::int64_t> file_rows = {});

} // namespace voltcone
