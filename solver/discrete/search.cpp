#include "solver/discrete/search.hpp"

#include "solver/discrete/descent.hpp"

namespace voltcone::discrete {
namespace {

constexpr BendersEffort full_effort{.rounds = 40, .nodes = 200, .radius = 3};
constexpr BendersEffort brief_effort{.rounds = 4, .nodes = 50, .radius = 2};
constexpr BendersEffort repair_effort{.rounds = 12, .nodes = 50, .radius = 6};
/// With more whole numbers, or more nodes over all steps, Benders takes longer than the descent and seldom beats it.
constexpr int max_brief_positions = 100;
constexpr double max_brief_size = 3000;
constexpr int max_repair_positions = 3000;

/// What the automatic method spends on Benders decomposition after the descent.
BendersEffort effort_after_descent(const Subproblems& subproblems, const Timetable& timetable, bool is_hopeless) {
    const std::int64_t positions = std::int64_t{subproblems.periods()} * subproblems.plan().size();
    if (subproblems.verdict(timetable).penalty > 0 && !is_hopeless && positions <= max_repair_positions) {
        return repair_effort;
    }
    return positions <= max_brief_positions && subproblems.size() <= max_brief_size ? brief_effort : BendersEffort{};
}

} // namespace

BendersResult search(FlowSubproblems& subproblems, Timetable first, Method method, bool is_hopeless,
                     const Deadline& deadline) {
    BendersResult found{std::move(first), {}};
    if (subproblems.plan().switches.empty()) {
        subproblems.adopt(found.best);
        return found;
    }
    if (method == Method::benders) {
        found = benders(subproblems, found.best, full_effort, deadline);
    }
    found.best = descend(subproblems, found.best, deadline);
    if (method == Method::automatic) {
        const Timetable before = found.best;
        found = benders(subproblems, before, effort_after_descent(subproblems, before, is_hopeless), deadline);
        if (found.best != before) {
            found.best = descend(subproblems, found.best, deadline);
        }
    }
    if (subproblems.verdict(found.best).penalty > 0) {
        subproblems.ignore_spread();
        found.best = descend(subproblems, found.best, deadline);
    }
    return found;
}

} // namespace voltcone::discrete
