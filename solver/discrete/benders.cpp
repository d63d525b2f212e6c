#include "solver/discrete/benders.hpp"

#include "solver/discrete/best_path.hpp"

#include <numeric>

namespace voltcone::discrete {
namespace {

using Visited = std::vector<std::set<Positions>>; ///< Per period.

/// Notes the timetable's positions, and returns the steps for which they are new.
std::vector<int> visit(const Subproblems& subproblems, const Timetable& timetable, Visited& visited) {
    std::vector<int> steps;
    for (int period = 0; period < subproblems.periods(); ++period) {
        if (visited[period].insert(timetable[period]).second) {
            steps.insert(steps.end(), subproblems.steps_of(period).begin(), subproblems.steps_of(period).end());
        }
    }
    return steps;
}

/// The best timetable that can be pieced together from those tried, since one bad step spoils a whole proposal.
Timetable recombine(const Subproblems& subproblems, const Visited& visited) {
    std::vector<std::vector<Candidate>> candidates(visited.size());
    for (int period = 0; period < subproblems.periods(); ++period) {
        for (const Positions& positions : visited[period]) {
            candidates[period].push_back({positions, subproblems.verdict(period, positions).merit()});
        }
    }
    std::vector<int> all(subproblems.plan().size());
    std::iota(all.begin(), all.end(), 0);
    return best_path(subproblems.plan(), all, candidates).timetable;
}

std::vector<double> step_costs(const Subproblems& subproblems, const Timetable& timetable) {
    std::vector<double> costs;
    for (int step = 0; step < subproblems.steps(); ++step) {
        const int period = subproblems.period_of(step);
        const bool is_first = step == subproblems.steps_of(period).front();
        costs.push_back(subproblems.step_verdict(step, timetable[period]).cost +
                        (is_first ? subproblems.plan().move_cost(timetable, period) : 0));
    }
    return costs;
}

} // namespace

BendersResult benders(Subproblems& subproblems, Timetable first, const BendersEffort& effort,
                      const Deadline& deadline) {
    BendersResult result{first, {}};
    subproblems.adopt(first);
    Master master(subproblems);
    Visited visited(first.size());
    Timetable trial = std::move(first);
    std::vector<int> fresh = visit(subproblems, trial, visited);
    for (int round = 0; round < effort.rounds && !fresh.empty() && !deadline.has_passed(); ++round) {
        subproblems.linearise(trial, fresh, [&](int step, const Linearisation& linear) { master.learn(step, linear); });
        std::optional<Master::Solution> solution = master.solve(result.best, effort, deadline);
        if (!solution) {
            result.estimates = step_costs(subproblems, result.best);
            break;
        }
        result.estimates = std::move(solution->values);
        trial = std::move(solution->timetable);
        fresh = visit(subproblems, trial, visited);
        subproblems.solve(trial);
        for (const Timetable& timetable : {trial, recombine(subproblems, visited)}) {
            if (!timetable.empty() &&
                subproblems.verdict(timetable).merit() < subproblems.verdict(result.best).merit()) {
                result.best = timetable;
            }
        }
        subproblems.adopt(result.best);
    }
    return result;
}

} // namespace voltcone::discrete
