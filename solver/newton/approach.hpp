// The quick way to an optimum, which most cases can take: plain steps with the shared model, on rough power flows.
//
// A step of that model is good to one or two digits, so its flow and adjoint need no more, and go on converging while
// the controls do. The model's error leaves a linear rate, most of which Anderson's mixing of the last steps removes.
// Rough objectives cannot be compared, so the only safeguard is that the steps must shrink.
#pragma once

#include "solver/newton/newton_step.hpp"

#include <optional>
#include <span>
#include <vector>

namespace voltcone {

/// Moves each lane near its optimum, or leaves it at its start if the steps do not lead there. Its flow and adjoint are
/// then still to be solved. A lane has a price of its violation, or none if the model lacks some of its controls.
/// `finders` is work space. Returns the steps that each took.
std::vector<int> approach(CaseBatch& batch, std::span<const std::optional<double>> penalties, const LocalModel& model,
                          std::vector<StepFinder>& finders);

} // namespace voltcone
