#include "solver/discrete/master.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::discrete {
namespace {

constexpr double voltage_unit = 0.01;
constexpr double violation_price = 1e5; // Per voltage_unit, in the master's unit of cost.
constexpr double least_slope = 1e-6;    // Of a plane, in its unit; smaller ones only upset the simplex method.
constexpr int propagation_rounds = 3;

/// The limit that a switch reaches first, or has passed farthest, as it moves one way; with its side.
std::optional<std::pair<int, int>> first_limit(const Linearisation& linear, int device, int direction, int range) {
    const std::vector<double>& slopes = linear.voltage_slopes[device];
    double steepest = 0;
    for (const double slope : slopes) {
        steepest = std::max(steepest, std::abs(slope));
    }
    std::optional<std::pair<int, int>> first;
    double nearest = range + 1;
    for (int k = 0; k < std::ssize(slopes); ++k) {
        const double slope = slopes[k] * direction;
        if (std::abs(slope) > 0.2 * steepest) {
            const double distance = (slope > 0 ? linear.room_above[k] : linear.room_below[k]) / std::abs(slope);
            if (distance < nearest) {
                nearest = distance;
                first = {k, slope > 0 ? 1 : -1};
            }
        }
    }
    return first;
}

/// Narrows the ranges to those in which the plane can be at most zero, with a position to spare for its curvature.
void narrow(const Plane& plane, const Positions& keep, Positions& low, Positions& high) {
    const auto least_term = [&](std::size_t d) {
        return plane.slopes[d] * ((plane.slopes[d] > 0 ? low[d] : high[d]) - plane.at[d]);
    };
    double least = plane.value;
    for (std::size_t d = 0; d < keep.size(); ++d) {
        least += least_term(d);
    }
    for (std::size_t d = 0; d < keep.size(); ++d) {
        const double reach = 1 - least / std::abs(plane.slopes[d]);
        if (reach < high[d] - low[d] && reach >= 0) {
            if (plane.slopes[d] > 0) {
                high[d] = std::max(keep[d], low[d] + static_cast<int>(reach));
            } else {
                low[d] = std::min(keep[d], high[d] - static_cast<int>(reach));
            }
        }
    }
}

} // namespace

Master::Master(const Subproblems& subproblems)
    : subproblems_(subproblems), plan_(subproblems.plan()), steps_(subproblems.steps()) {}

void Master::learn(int step, const Linearisation& linear) {
    Step& known = steps_[step];
    known.costs.push_back(linear.cost);
    if (linear.violation) {
        known.violations.push_back(*linear.violation);
    }
    for (int d = 0; d < plan_.size(); ++d) {
        for (const int direction : {-1, 1}) {
            if (const auto limit = first_limit(linear, d, direction, plan_.switches[d].high - plan_.switches[d].low)) {
                known.watched.insert(*limit);
            }
        }
    }
    known.voltages.clear();
    for (const auto& [limit, side] : known.watched) {
        Plane plane{linear.cost.at, -(side > 0 ? linear.room_above : linear.room_below)[limit], {}};
        for (const std::vector<double>& slopes : linear.voltage_slopes) {
            plane.slopes.push_back(side * slopes[limit]);
        }
        if (std::isfinite(plane.value)) {
            known.voltages.push_back(std::move(plane));
        }
    }
}

Master::Box Master::implied_box(int period, const Timetable& best, int radius) const {
    Box box;
    for (int d = 0; d < plan_.size(); ++d) {
        box.low.push_back(std::max(plan_.switches[d].low, best[period][d] - radius));
        box.high.push_back(std::min(plan_.switches[d].high, best[period][d] + radius));
    }
    const std::vector<int>& steps = subproblems_.steps_of(period);
    if (std::ranges::any_of(steps, [&](int step) { return steps_[step].costs.empty(); })) {
        return {best[period], best[period]}; // Nothing is known of a step that has had no power flow.
    }
    for (int round = 0; round < propagation_rounds && subproblems_.verdict(period, best[period]).penalty == 0;
         ++round) {
        for (const int step : steps) {
            for (const Plane& plane : steps_[step].voltages) {
                narrow(plane, best[period], box.low, box.high);
            }
        }
    }
    return box;
}

void Master::add_moves(Milp& milp, double unit) const {
    for (int d = 0; d < plan_.size(); ++d) {
        const Switch& device = plan_.switches[d];
        Milp::Terms total;
        for (int period = device.start ? 0 : 1;
             period < subproblems_.periods() && (device.move_cost > 0 || device.budget); ++period) {
            const int moves = milp.add_column(0, Milp::unbounded, device.move_cost / unit);
            total.emplace_back(moves, 1);
            for (const double sign : {-1, 1}) {
                Milp::Terms terms{{position_column(period, d), sign}, {moves, -1}};
                if (period > 0) {
                    terms.emplace_back(position_column(period - 1, d), -sign);
                }
                milp.add_row(terms, period > 0 ? 0 : sign * device.start.value_or(0));
            }
        }
        if (device.budget && !total.empty()) {
            milp.add_row(total, *device.budget);
        }
    }
}

/// (plane - offset) / unit <= column.
void Master::add_plane(Milp& milp, int period, const Plane& plane, double offset, double unit, int column) const {
    Milp::Terms terms{{column, -1}};
    double high = (offset - plane.value) / unit;
    for (int d = 0; d < plan_.size(); ++d) {
        if (const double slope = plane.slopes[d] / unit; std::abs(slope) > least_slope) {
            terms.emplace_back(position_column(period, d), slope);
            high += slope * plane.at[d];
        }
    }
    milp.add_row(terms, high);
}

/// Costs are measured from those of the best timetable, in a unit that brings the cuts' slopes to about one.
double Master::cost_unit() const {
    double unit = 1e-12;
    for (const Step& step : steps_) {
        for (int d = 0; !step.costs.empty() && d < plan_.size(); ++d) {
            unit = std::max({unit, 0.1 * std::abs(step.costs.front().slopes[d]), 1e-4 * plan_.switches[d].move_cost});
        }
    }
    return unit;
}

std::optional<Master::Solution> Master::solve(const Timetable& best, const BendersEffort& effort,
                                              const Deadline& deadline) const {
    const double unit = cost_unit();
    Milp milp;
    double best_moves = 0;
    for (int period = 0; period < subproblems_.periods(); ++period) {
        const Box box = implied_box(period, best, effort.radius);
        for (int d = 0; d < plan_.size(); ++d) {
            milp.add_column(box.low[d], box.high[d], 0, true);
        }
        best_moves += plan_.move_cost(best, period);
    }
    add_moves(milp, unit);
    std::vector<int> cost_columns;
    std::vector<double> offsets;
    for (int step = 0; step < subproblems_.steps(); ++step) {
        const int period = subproblems_.period_of(step);
        const Verdict verdict = subproblems_.step_verdict(step, best[period]);
        offsets.push_back(verdict.cost);
        cost_columns.push_back(milp.add_column(steps_[step].costs.empty() ? 0 : -Milp::unbounded, Milp::unbounded, 1));
        const int violation = milp.add_column(0, verdict.penalty > 0 ? Milp::unbounded : 0, violation_price);
        for (const Plane& plane : steps_[step].costs) {
            add_plane(milp, period, plane, verdict.cost, unit, cost_columns.back());
        }
        for (const auto* planes : {&steps_[step].violations, &steps_[step].voltages}) {
            for (const Plane& plane : *planes) {
                add_plane(milp, period, plane, 0, voltage_unit, violation);
            }
        }
    }
    const double gap = subproblems_.tolerance() / unit;
    const double cutoff = subproblems_.verdict(best).penalty > 0 ? Milp::unbounded : best_moves / unit - gap;
    const std::vector<double> found = milp.solve({cutoff, gap, effort.nodes, deadline.seconds_left()});
    if (found.empty()) {
        return std::nullopt;
    }
    Solution solution{best, {}};
    for (int step = 0; step < subproblems_.steps(); ++step) {
        solution.values.push_back(offsets[step] + unit * found[cost_columns[step]]);
    }
    for (int period = 0; period < subproblems_.periods(); ++period) {
        for (int d = 0; d < plan_.size(); ++d) {
            solution.timetable[period][d] = static_cast<int>(std::lround(found[position_column(period, d)]));
        }
        solution.values[subproblems_.steps_of(period).front()] += plan_.move_cost(solution.timetable, period);
    }
    return solution;
}

} // namespace voltcone::discrete
