// The limits of a study on currents, losses, unbalance, power factors and the source's power, as forms.
#pragma once

#include "model/feeder.hpp"
#include "model/problem.hpp"
#include "model/study/study.hpp"

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone {

/// In the order of their kinds.
std::vector<VoltageLimit> operating_limits(const Study& study, const Feeder& feeder, const Network& network,
                                           std::vector<feeder::Warning>& warnings);

/// The rows that have a form, which are the last.
std::span<const VoltageLimit> operating_limits(const Problem& problem);

/// The row whose form is the source's real power in per unit, if there is one. It never binds and is there to be
/// costed.
std::optional<int> source_cost_limit(const Problem& problem);

/// What an operating limit limits, in the units of LimitForm::rating. A power factor has the sign of the real power.
double operating_value(const VoltageLimit& limit, std::span<const Complex> voltage,
                       std::span<const Complex> source_current);

/// "A", "kW", "kvar", "percent", or "1" for a power factor.
std::string_view operating_units(const VoltageLimit& limit);

/// Such as "412.5 A" or "2%".
std::string operating_text(const VoltageLimit& limit, double value);

/// Whether the rating is the least that the value may be, rather than the most.
bool is_floor(const VoltageLimit& limit);

} // namespace voltcone
