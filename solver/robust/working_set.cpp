#include "solver/robust/working_set.hpp"

#include "solver/threads.hpp"

#include <algorithm>
#include <map>
#include <mutex>

namespace voltcone::robust {
namespace {

/// In nodes over all cases.
constexpr double max_size_of_all = 2e4;
constexpr int max_scenarios_in_mean = 1024;
constexpr std::size_t additions_per_step = 2;
constexpr std::int64_t scenarios_per_task = 8;
constexpr double negligible = 3e-6;

/// Moves the mean towards the case by this share.
void blend(Case& mean, const Case& data, double share) {
    mean.source_cost += share * (data.source_cost - mean.source_cost);
    mean.loss_cost += share * (data.loss_cost - mean.loss_cost);

    for (std::size_t device = 0; device < mean.power.size(); ++device) {
        mean.power[device] += share * (data.power[device] - mean.power[device]);
    }
    for (std::size_t k = 0; k < mean.capability.size(); ++k) {
        for (const auto end :
             {&Capability::min_real, &Capability::max_real, &Capability::min_reactive, &Capability::max_reactive}) {
            mean.capability[k].*end += share * (data.capability[k].*end - mean.capability[k].*end);
        }
    }
}

/// The case that is nearest to one kind of limit, or farthest past it. A tie goes to the earlier scenario.
struct Extreme {
    double excess = -infinity;
    std::int64_t scenario = 0;

    bool operator<(const Extreme& other) const {
        return std::pair(excess, other.scenario) < std::pair(other.excess, scenario);
    }
};

/// What one step's scenarios show.
struct Findings {
    double of_members = 0;                                 ///< The worst violation.
    std::array<Extreme, 2> by_side;                        ///< Of the others, as are the next.
    std::map<std::tuple<int, int, int>, Extreme> by_limit; ///< By topology, side and limit, where one is passed.

    void note(const Margins& margins, int topology, std::int64_t scenario, bool is_member) {
        for (int side = 0; side < 2; ++side) {
            const Extreme here{margins[side].excess, scenario};
            if (is_member) {
                of_members = std::max(of_members, here.excess);
                continue;
            }
            by_side[side] = std::max(by_side[side], here);
            if (here.excess > negligible) {
                Extreme& worst = by_limit[{topology, side, margins[side].limit}];
                worst = std::max(worst, here);
            }
        }
    }

    std::set<std::int64_t> to_add(bool extremes) const {
        std::set<std::int64_t> chosen;
        for (const Extreme& extreme : by_side) {
            if (extreme.excess > (extremes ? -infinity : of_members + negligible)) {
                chosen.insert(extreme.scenario);
            }
        }
        std::vector<Extreme> ranked;
        for (const auto& entry : by_limit) {
            ranked.push_back(entry.second);
        }
        std::sort(ranked.rbegin(), ranked.rend());
        for (const Extreme& extreme : ranked) {
            if (chosen.size() < additions_per_step && extreme.excess > of_members + negligible) {
                chosen.insert(extreme.scenario);
            }
        }
        return chosen;
    }
};

} // namespace

WorkingSet::WorkingSet(const Scenarios& scenarios, int topologies, std::size_t nodes)
    : scenarios_(scenarios),
      has_all_(scenarios.count <= 2L * topologies ||
               static_cast<double>(scenarios.count) * static_cast<double>(scenarios.steps * nodes) <= max_size_of_all) {
    for (std::int64_t scenario = 0; has_all_ && scenario < scenarios.count; ++scenario) {
        int step = 0;
        for (Case& data : scenarios.cases(scenario)) {
            cases_.push_back(std::move(data));
            places_.push_back({step++, scenarios.topology(scenario), 1 / static_cast<double>(scenarios.count)});
        }
    }
    for (int topology = 0; !has_all_ && topology < topologies; ++topology) {
        add_means(topology);
    }
}

void WorkingSet::add_means(int topology) {
    std::vector<Case> means;
    // Odd, so as not to keep in step with the corners.
    const std::int64_t stride = scenarios_.count / max_scenarios_in_mean | 1;
    std::int64_t count = 0;
    for (std::int64_t scenario = 0, sampled = 0; scenario < scenarios_.count; ++scenario) {
        if (scenarios_.topology(scenario) != topology || count++ % stride != 0) {
            continue;
        }
        const std::vector<Case> cases = scenarios_.cases(scenario);
        if (++sampled == 1) {
            means = cases;
        }
        for (std::size_t step = 0; step < cases.size(); ++step) {
            blend(means[step], cases[step], 1 / static_cast<double>(sampled));
        }
    }
    for (int step = 0; step < std::ssize(means); ++step) {
        cases_.push_back(std::move(means[step]));
        places_.push_back({step, topology, static_cast<double>(count) / static_cast<double>(scenarios_.count)});
    }
}

void WorkingSet::add_member(std::int64_t scenario, int step) {
    const int topology = scenarios_.topology(scenario);
    const double weight = 1 / static_cast<double>(scenarios_.count);
    double& of_mean = places_[topology * scenarios_.steps + step].weight;
    of_mean = std::max(of_mean - weight, weight / 100);
    members_.emplace(scenario, step);
    cases_.push_back(std::move(scenarios_.cases(scenario)[step]));
    places_.push_back({step, topology, weight});
}

bool WorkingSet::grow(const CommonSchedule& schedule, const std::deque<Replay>& replays, bool extremes, int threads) {
    if (has_all_) {
        return false;
    }
    std::vector<Findings> findings(scenarios_.steps);
    std::mutex mutex;
    const std::int64_t per_task = scenarios_per_task * std::ssize(replays);
    run_tasks((scenarios_.count + per_task - 1) / per_task, threads, [&](std::int64_t task) {
        for (int topology = 0; topology < std::ssize(replays); ++topology) {
            std::vector<std::int64_t> numbers;
            std::vector<Case> cases;
            for (std::int64_t scenario = task * per_task; scenario < std::min((task + 1) * per_task, scenarios_.count);
                 ++scenario) {
                if (scenarios_.topology(scenario) == topology) {
                    numbers.push_back(scenario);
                    std::ranges::move(scenarios_.cases(scenario), std::back_inserter(cases));
                }
            }
            const std::vector<Margins> margins =
                cases.empty() ? std::vector<Margins>() : replays[topology].margins(schedule, cases);
            const std::lock_guard lock(mutex);
            for (std::size_t k = 0; k < margins.size(); ++k) {
                const std::int64_t scenario = numbers[k / findings.size()];
                const auto step = static_cast<int>(k % findings.size());
                findings[step].note(margins[k], topology, scenario, members_.contains({scenario, step}));
            }
        }
    });
    const std::size_t before = cases_.size();
    for (int step = 0; step < std::ssize(findings); ++step) {
        for (const std::int64_t scenario : findings[step].to_add(extremes)) {
            add_member(scenario, step);
        }
    }
    return cases_.size() > before;
}

} // namespace voltcone::robust
