#include "solver/consensus/exchange.hpp"

#include "solver/threads.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::consensus {
namespace {

constexpr int first_interval = 4;
constexpr double runaway = 1e11; ///< In tolerances.

/// Penalties change at ever longer intervals, so that in the end the ADMM is one with fixed penalties.
int next_renewal(int iteration) {
    return iteration + first_interval + iteration / 10;
}

} // namespace

Exchange::Exchange(std::vector<Agent> agents, int steps, int steps_per_period, bool coupled, int threads,
                   const discrete::Deadline& deadline)
    : agents_(std::move(agents)), children_(agents_.size()), stretch_length_(coupled ? steps : steps_per_period),
      threads_(threads), deadline_(deadline), remembered_(steps), diverged_(steps), iterations_(steps),
      unrest_((steps + stretch_length_ - 1) / stretch_length_, infinity) {
    for (int a = 0; a < std::ssize(agents_); ++a) {
        if (const int parent = agents_[a].site().parent; parent != none) {
            children_[parent].push_back(a);
        }
    }
    for (int step = 0; step < steps; ++step) {
        sweep(step, BusStep::Sweep::unloaded);
        for (Agent& agent : agents_) {
            agent.begin(step);
            agent.at(step).rest();
        }
    }
}

/// Offers go towards the source, and replies come back.
void Exchange::sweep(int step, BusStep::Sweep kind) {
    std::vector<const Offer*> offers;
    for (std::size_t a = agents_.size(); a-- > 0;) {
        offers.clear();
        for (const int child : children_[a]) {
            offers.push_back(&agents_[child].at(step).offer());
        }
        agents_[a].at(step).gather(offers, kind);
    }
    for (Agent& agent : agents_) {
        const int parent = agent.site().parent;
        agent.at(step).follow(parent == none ? nullptr : agents_[parent].at(step).reply());
    }
}

double Exchange::iterate(Stretch stretch, int most, double slack) {
    int renewal = 0;
    int iteration = 0;
    double unrest = infinity;
    for (; unrest > slack && iteration < most && !deadline_.has_passed(); ++iteration) {
        const bool renews = iteration == renewal;
        if (renews) {
            renewal = next_renewal(iteration);
            for (Agent& agent : agents_) {
                agent.balance(stretch);
            }
        }
        for (int step = stretch.first; step < stretch.end; ++step) {
            sweep(step, renews ? BusStep::Sweep::renewed : BusStep::Sweep::plain);
            ++iterations_[step];
        }
        unrest = 0;
        for (Agent& agent : agents_) {
            unrest = std::max(unrest, agent.project(stretch));
        }
        if (unrest > runaway) {
            unrest = std::nan("");
        }
    }
    for (int step = stretch.first; step < stretch.end; ++step) {
        for (Agent& agent : agents_) {
            agent.at(step).rest();
        }
    }
    return unrest;
}

double Exchange::settle_stretch(Stretch stretch, int most, double slack) {
    std::vector<Memory> before;
    for (int step = stretch.first; step < stretch.end; ++step) {
        before.push_back(memory_of(step));
    }
    const double unrest = iterate(stretch, most, slack);
    for (int step = stretch.first; step < stretch.end; ++step) {
        diverged_[step] = std::isnan(unrest) ? 1 : 0;
        if (std::isnan(unrest)) {
            return_to(step, before[step - stretch.first]);
        }
    }
    return std::isnan(unrest) ? 0 : unrest; // The same start would diverge again.
}

Stretch Exchange::stretch_of(int step) const {
    const int first = step - step % stretch_length_;
    return {first, std::min(first + stretch_length_, steps())};
}

Exchange::Memory Exchange::memory_of(int step) {
    Memory memory;
    memory.reserve(agents_.size());
    for (Agent& agent : agents_) {
        memory.push_back(agent.at(step));
    }
    return memory;
}

void Exchange::return_to(int step, const Memory& memory) {
    for (std::size_t a = 0; a < agents_.size(); ++a) {
        agents_[a].at(step) = memory[a];
    }
}

void Exchange::remember() {
    for (int step = 0; step < steps(); ++step) {
        remembered_[step] = memory_of(step);
    }
}

void Exchange::recall(int step) {
    disturb(step);
    for (auto [next, end] = stretch_of(step); next < end; ++next) {
        return_to(next, remembered_[next]);
    }
}

void Exchange::settle(int most, double slack) {
    run_tasks(std::ssize(unrest_), threads_, [&](std::int64_t task) {
        const int first = static_cast<int>(task) * stretch_length_;
        if (unrest_[task] > slack) {
            unrest_[task] = settle_stretch(stretch_of(first), most, slack);
        }
    });
}

double Exchange::excess(int step) const {
    double worst = diverged_[step] != 0 ? 1 : 0;
    for (const Agent& agent : agents_) {
        worst = std::max(worst, agent.excess(step));
    }
    return worst;
}

} // namespace voltcone::consensus
