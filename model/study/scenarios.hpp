// How a study's scenarios are numbered.
#pragma once

#include "model/study/study.hpp"

namespace voltcone {

/// What sets one scenario apart from the others.
struct Scenario {
    std::int64_t draw = 0;             ///< The number of its random draws.
    std::optional<std::size_t> weight; ///< An index in objective.sweep, if there is one.
    int topology = 0;
};

/// Every draw is run with every weight of the sweep, and the weight changes fastest.
std::int64_t scenario_count(const Study& study);
Scenario scenario_of(const Study& study, std::int64_t number);

/// The objective of one scenario, with its weight of the sweep applied. It has no sweep itself.
Study::Objective objective_of(const Study& study, std::int64_t scenario);

} // namespace voltcone
