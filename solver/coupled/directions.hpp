// Keeps every store from charging and discharging at once. Doing both throws energy away, which pays where the price is
// negative or a voltage too high, so the directions are a choice among whole numbers.
#pragma once

#include "solver/coupled/joint_step.hpp"

#include <functional>

namespace voltcone::coupled {

using StepAtDirections = std::function<JointStep(const Directions&)>;

/// Holds each step that wastes energy to its net direction, until none does.
JointStep hold_directions(const StepAtDirections& find, JointStep step);

/// The best step without waste that two roundings of `relaxed`, and then branch and bound with at most `budget` more
/// programs, can find. Values within `tolerance` count as equal.
JointStep search_directions(const StepAtDirections& find, const JointStep& relaxed, int budget, double tolerance);

} // namespace voltcone::coupled
