#include "solver/discrete/best_path.hpp"

#include <algorithm>
#include <cstdlib>
#include <functional>

namespace voltcone::discrete {
namespace {

constexpr std::size_t max_labels = 256;

/// One way to reach a candidate.
struct Label {
    double cost = 0;
    int candidate = 0;
    int parent = -1;        ///< Among the labels of the period before.
    std::vector<int> spent; ///< Per moving switch that has a budget.
};

/// Adds the moves to `to` from `from`, or from the start if that is null. False if they break a budget.
bool extend(Label& label, const SwitchingPlan& plan, std::span<const int> moving, const Positions* from,
            const Positions& to) {
    auto spent = label.spent.begin();
    for (const int d : moving) {
        const Switch& device = plan.switches[d];
        const int moves = std::abs(to[d] - (from != nullptr ? (*from)[d] : device.start.value_or(to[d])));
        label.cost += device.move_cost * moves;
        if (device.budget) {
            *spent += moves;
            if (*spent++ > *device.budget) {
                return false;
            }
        }
    }
    return true;
}

/// Appends the labels that no other beats in both cost and budgets.
void keep_undominated(std::vector<Label>& labels, std::vector<Label>& kept) {
    std::stable_sort(labels.begin(), labels.end(), [](const Label& a, const Label& b) { return a.cost < b.cost; });
    const std::size_t first = kept.size();
    for (Label& label : labels) {
        const auto dominates = [&](const Label& other) {
            return std::equal(other.spent.begin(), other.spent.end(), label.spent.begin(), std::less_equal());
        };
        if (kept.size() - first < max_labels &&
            std::none_of(kept.begin() + static_cast<std::ptrdiff_t>(first), kept.end(), dominates)) {
            kept.push_back(std::move(label));
        }
    }
}

} // namespace

Path best_path(const SwitchingPlan& plan, std::span<const int> moving,
               const std::vector<std::vector<Candidate>>& candidates) {
    const auto budgets = std::ranges::count_if(moving, [&](int d) { return plan.switches[d].budget.has_value(); });
    // Layer p + 1 holds the labels of period p.
    std::vector<std::vector<Label>> layers(candidates.size() + 1);
    layers[0].push_back({.spent = std::vector<int>(budgets)});
    std::vector<Label> reached;
    for (std::size_t p = 0; p < candidates.size(); ++p) {
        for (int c = 0; c < std::ssize(candidates[p]); ++c) {
            reached.clear();
            for (int parent = 0; parent < std::ssize(layers[p]); ++parent) {
                const Label& before = layers[p][parent];
                Label label{before.cost + candidates[p][c].cost, c, parent, before.spent};
                const Positions* from = p > 0 ? &candidates[p - 1][before.candidate].positions : nullptr;
                if (extend(label, plan, moving, from, candidates[p][c].positions)) {
                    reached.push_back(std::move(label));
                }
            }
            keep_undominated(reached, layers[p + 1]);
        }
    }
    if (layers.back().empty()) {
        return {};
    }
    const Label* label = &*std::ranges::min_element(layers.back(), {}, &Label::cost);
    Path path{Timetable(candidates.size()), label->cost};
    for (std::size_t p = candidates.size(); p-- > 0; label = &layers[p][label->parent]) {
        path.timetable[p] = candidates[p][label->candidate].positions;
    }
    return path;
}

} // namespace voltcone::discrete
