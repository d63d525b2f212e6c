#include "solver/flow/savings.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {

// The cost lies above a line of any slope, which leaves a linear gain over the set.
double best_saving(const Capability& set, const ConvexCost& cost, Complex output, Complex worth) {
    const auto linear_gain = [&](Complex net) {
        return (std::conj(net) * (farthest_output(set, net) - output)).real();
    };
    if (cost.quadratic == 0 && cost.kinks.empty()) {
        return linear_gain(worth - cost.linear);
    }
    const double real = output.real();
    const double near = 1e-6 * set.apparent;
    const double side = output.imag() < 0 ? -1 : 1;
    double least = infinity;
    // The last two make the net worth normal to the circle and to the wedge.
    for (const double slope :
         {cost.slope(real - near), cost.slope(real + near), worth.real(),
          worth.real() - worth.imag() * real / output.imag(), worth.real() + worth.imag() * side * set.max_ratio}) {
        if (std::abs(slope) <= 1e3 * (std::abs(worth) + cost.steepest(set.apparent))) { // Beyond, rounding could tell.
            const double above_line =
                cost.value(real) - slope * real - cost.least_net(slope, set.min_real, set.max_real);
            least = std::min(least, linear_gain(worth - slope) + above_line);
        }
    }
    return least;
}

double first_order_saving(const CaseBatch& batch, int lane) {
    double saving = 0;
    for (int k = 0; k < std::ssize(batch.problem().inverters); ++k) {
        saving += best_saving(batch.data(lane).capability[k], batch.output_cost(lane, k), batch.dispatch(lane)[k],
                              -batch.gradient(lane, k));
    }
    const std::vector<double> by_ratio = batch.ratio_gradients(lane);
    for (int r = 0; r < std::ssize(by_ratio); ++r) {
        const auto [low, high] = batch.ranges(lane)[r];
        saving += by_ratio[r] * (batch.ratio(lane, r) - (by_ratio[r] > 0 ? low : high));
    }
    return saving;
}

} // namespace voltcone
