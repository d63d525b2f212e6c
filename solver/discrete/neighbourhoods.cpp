#include "solver/discrete/neighbourhoods.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace voltcone::discrete {
namespace {

/// What one sweep over pairs or triples may cost, in nodes of power flows.
constexpr double sweep_effort = 6e5;
/// A study this small has all its settings tried at once, which makes the result exact.
constexpr double exhaustive_effort = 2e5;
constexpr double max_exhaustive_settings = 300;

/// The inner products of the switches' effects on the voltages.
using Overlaps = std::vector<std::vector<double>>;

Overlaps overlaps_of(Subproblems& subproblems, const Timetable& timetable) {
    const int count = subproblems.plan().size();
    Overlaps overlaps(count, std::vector<double>(count));
    const int step = subproblems.steps() / 2;
    subproblems.linearise(timetable, {&step, 1}, [&](int, const Linearisation& linear) {
        for (int a = 0; a < count; ++a) {
            const std::vector<double>& slopes = linear.voltage_slopes[a];
            for (int b = 0; b <= a; ++b) {
                overlaps[a][b] = overlaps[b][a] =
                    std::inner_product(slopes.begin(), slopes.end(), linear.voltage_slopes[b].begin(), 0.0);
            }
        }
    });
    return overlaps;
}

/// Every way to move each switch by at most its reach.
Neighbourhood box(std::vector<int> moving, const std::vector<int>& reach) {
    std::vector<std::vector<int>> offsets{{}};
    for (const int most : reach) {
        std::vector<std::vector<int>> longer;
        for (const std::vector<int>& offset : offsets) {
            for (int move = -most; move <= most; ++move) {
                longer.emplace_back(offset).push_back(move);
            }
        }
        offsets = std::move(longer);
    }
    std::erase(offsets, std::vector<int>(moving.size()));
    return {std::move(moving), std::move(offsets)};
}

Neighbourhood line(std::vector<int> moving, const std::vector<int>& direction) {
    std::vector<int> opposite(direction.size());
    std::ranges::transform(direction, opposite.begin(), std::negate());
    return {std::move(moving), {direction, opposite}};
}

/// A regulator moves, and those right below it move back, so that only the voltages between them change.
void add_zones(const SwitchingPlan& plan, const Overlaps& overlaps, std::vector<Neighbourhood>& all) {
    const auto feeds = [&](int a, int b) {
        return plan.switches[a].is_regulator() && plan.switches[b].is_regulator() && overlaps[a][a] > overlaps[b][b] &&
               std::abs(overlaps[a][b]) > 0.6 * overlaps[b][b];
    };
    for (int a = 0; a < plan.size(); ++a) {
        std::vector<int> moving{a};
        std::vector<int> direction{1};
        for (int b = 0; b < plan.size(); ++b) {
            bool is_next = feeds(a, b);
            for (int between = 0; is_next && between < plan.size(); ++between) {
                is_next = !(feeds(a, between) && feeds(between, b));
            }
            if (is_next) {
                moving.push_back(b);
                direction.push_back(overlaps[a][b] > 0 ? -1 : 1);
            }
        }
        if (moving.size() > 1) {
            all.push_back(line(std::move(moving), direction));
        }
    }
}

/// Each group with one more switch; those whose members act most alike come first, and at most `most` are kept.
std::vector<std::vector<int>> grown(const std::vector<std::vector<int>>& groups, const Overlaps& overlaps,
                                    double most) {
    std::vector<std::pair<double, std::vector<int>>> ranked;
    for (const std::vector<int>& group : groups) {
        for (int added = group.back() + 1; added < std::ssize(overlaps); ++added) {
            std::vector<int> larger = group;
            larger.push_back(added);
            double likeness = 0;
            for (const int a : larger) {
                for (const int b : larger) {
                    likeness += std::abs(overlaps[a][b]) / (std::sqrt(overlaps[a][a] * overlaps[b][b]) + 1e-30);
                }
            }
            ranked.emplace_back(-likeness, std::move(larger));
        }
    }
    std::sort(ranked.begin(), ranked.end());
    std::vector<std::vector<int>> result;
    for (std::size_t k = 0; k < ranked.size() && static_cast<double>(k + 1) <= most; ++k) {
        result.push_back(std::move(ranked[k].second));
    }
    return result;
}

std::vector<Neighbourhood> unit_boxes(const std::vector<std::vector<int>>& groups) {
    std::vector<Neighbourhood> result;
    result.reserve(groups.size());
    for (const std::vector<int>& group : groups) {
        result.push_back(box(group, std::vector<int>(group.size(), 1)));
    }
    return result;
}

} // namespace

std::vector<std::vector<Neighbourhood>> neighbourhoods(Subproblems& subproblems, const Timetable& timetable) {
    const SwitchingPlan& plan = subproblems.plan();
    std::vector<int> all(plan.size());
    std::iota(all.begin(), all.end(), 0);
    std::vector<int> ranges;
    std::vector<std::vector<int>> singles;
    double settings = 1;
    for (const int d : all) {
        ranges.push_back(plan.switches[d].high - plan.switches[d].low);
        settings *= ranges.back() + 1;
        singles.push_back({d});
    }
    if (settings <= max_exhaustive_settings && settings * subproblems.size() <= exhaustive_effort) {
        return {{box(all, ranges)}};
    }
    const Overlaps overlaps = overlaps_of(subproblems, timetable);
    std::vector<Neighbourhood> first = unit_boxes(singles);
    add_zones(plan, overlaps, first);
    // A pair has four moves, and a triple eight, that no smaller group has.
    const double trials = sweep_effort / subproblems.size();
    const auto pairs = grown(singles, overlaps, std::max(trials / 4, plan.size() / 4.0));
    const bool has_all_pairs = std::ssize(pairs) == plan.size() * (plan.size() - 1) / 2;
    return {std::move(first), unit_boxes(pairs), unit_boxes(grown(pairs, overlaps, has_all_pairs ? trials / 16 : 0))};
}

} // namespace voltcone::discrete
