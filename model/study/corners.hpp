// The five groups whose ends make the 32 corners, after section 3.2.1 of Daratha's thesis. Bit g of a corner's number
// is set where group g is at the upper end of its interval.
#pragma once

#include "model/study/prepared_study.hpp"

#include <string>
#include <vector>

namespace voltcone {

enum class CornerGroup { loads, three_phase_pv, pv_on_a, pv_on_b, pv_on_c };

/// The device's name, or for one phase of a PV system that of the whole, as its phases see the same sun.
std::string whole_name(const PreparedStudy& prepared, const Device& device);

/// Per device; it means nothing for those that are neither loads nor PV. PV on two phases goes with the one that leads
/// (ab with a, bc with b, ca with c), and PV behind a single-phase service transformer with the phase that feeds that.
std::vector<CornerGroup> corner_groups(const PreparedStudy& prepared);

} // namespace voltcone
