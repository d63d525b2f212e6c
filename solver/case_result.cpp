#include "solver/case_result.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {

double relative_gap(double objective, double lower_bound, double loss_cost) {
    return std::max(0.0, (objective - lower_bound) / std::max(std::abs(objective), loss_cost));
}

} // namespace voltcone
