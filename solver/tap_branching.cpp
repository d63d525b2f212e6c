#include "solver/tap_branching.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace voltcone {
namespace {

constexpr int boxes_per_round = 8;
constexpr double least_width = 2e-3;

/// The regulator whose relaxation leaves the most slack, or none if all ranges are too narrow to gain by halving.
int loosest_regulator(const OperatingPoint& box, const std::vector<double>& passing) {
    int loosest = none;
    double most = 0;
    for (int r = 0; r < std::ssize(box.ranges); ++r) {
        const double width = box.ranges[r].second - box.ranges[r].first;
        if (width > least_width && width * width * passing[r] > most) {
            most = width * width * passing[r];
            loosest = r;
        }
    }
    return loosest;
}

} // namespace

void branch_on_taps(LocalSolver& local, const Case& data, Attempt& attempt, int budget) {
    const Problem& problem = local.problem();
    const std::vector<double> passing = attempt.passing;
    // Together these boxes hold every feasible setting of the taps. Each is keyed by its bound.
    std::multimap<double, OperatingPoint> boxes{{attempt.result.lower_bound, attempt.point}};
    CaseResult& best = attempt.result;
    // A box without a feasible point is ruled out more easily by a moderate price on its violation than by a proof that
    // it has none.
    const double penalty = 10 * best.loss_cost + 3 * total_size(attempt.point.multipliers);
    const auto is_open = [&](double bound) {
        return !holds_limits(best) || relative_gap(best.objective, bound, best.loss_cost) > problem.gap;
    };
    for (int solved = 1; solved + 2 <= budget;) {
        std::vector<OperatingPoint> halves;
        std::vector<double> inherited;
        while (!boxes.empty() && is_open(boxes.begin()->first) && std::ssize(halves) < boxes_per_round &&
               solved + 2 <= budget) {
            const auto& [bound, box] = *boxes.begin();
            const int r = loosest_regulator(box, passing);
            if (r == none) {
                break;
            }
            const auto [low, high] = box.ranges[r];
            for (const auto& range : {std::pair(low, (low + high) / 2), std::pair((low + high) / 2, high)}) {
                OperatingPoint& half = halves.emplace_back(OperatingPoint{box.dispatch, box.ratios, {}, box.ranges});
                half.ranges[r] = range;
                half.ratios[r] = std::clamp(half.ratios[r], range.first, range.second);
                inherited.push_back(bound);
            }
            boxes.erase(boxes.begin());
            solved += 2;
        }
        if (halves.empty()) {
            break;
        }
        LocalSolver::Goal goal;
        if (holds_limits(best)) {
            goal = {true, penalty, best.objective,
                    best.objective - 0.9 * problem.gap * std::max(std::abs(best.objective), best.loss_cost)};
        }
        std::vector<Attempt> found = local.solve(std::vector<const Case*>(halves.size(), &data), halves, goal);
        for (std::size_t k = 0; k < found.size(); ++k) {
            CaseResult& result = found[k].result;
            if (result.status != Status::infeasible) {
                boxes.emplace(std::max(inherited[k], result.lower_bound),
                              result.converged ? found[k].point : halves[k]);
            }
            result.newton_steps += best.newton_steps;
            best.newton_steps = result.newton_steps;
            if (is_better(result, best)) {
                attempt = std::move(found[k]);
            }
        }
    }
    if (holds_limits(best)) {
        best.lower_bound = boxes.empty() ? best.objective : std::min(best.objective, boxes.begin()->first);
        grade(best, problem);
    } else {
        best.status = boxes.empty() ? Status::infeasible : Status::undecided;
    }
}

} // namespace voltcone
