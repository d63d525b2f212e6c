#include "solver/discrete/descent.hpp"

#include "solver/discrete/best_path.hpp"
#include "solver/discrete/neighbourhoods.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::discrete {
namespace {

constexpr int max_sweeps = 300;
/// Without a time limit, a descent ends after this many nodes of power flows, or this many trials of the whole horizon
/// if that is more. It goes on for longer while limits are violated.
constexpr double max_effort = 6e7;
constexpr double max_trials = 250;
constexpr double repair_factor = 3;
constexpr double flows_per_solve = 5;

class Descent {
  public:
    Descent(Subproblems& subproblems, Timetable timetable, const Deadline& deadline)
        : subproblems_(subproblems), plan_(subproblems.plan()), deadline_(deadline) {
        adopt(std::move(timetable));
    }

    const Timetable& timetable() const { return timetable_; }

    /// Takes the best move of all, and then each other that paid, if it still does. False if none pays.
    bool sweep(std::span<const Neighbourhood> all) {
        const std::vector<Proposal> ranked = propose(all);
        for (const Proposal& proposal : ranked) {
            // A move that pays often pays again.
            for (int repeat = 0; repeat < max_sweeps; ++repeat) {
                std::vector<Proposal> fresh = propose({proposal.neighbourhood, 1});
                if (fresh.empty()) {
                    break;
                }
                adopt(std::move(fresh.front().timetable));
            }
        }
        return !ranked.empty();
    }

  private:
    struct Proposal {
        const Neighbourhood* neighbourhood = nullptr;
        Timetable timetable;
        double merit = 0;
    };

    void adopt(Timetable timetable) {
        timetable_ = std::move(timetable);
        subproblems_.adopt(timetable_);
        verdict_ = subproblems_.verdict(timetable_);
    }

    bool must_stop() const {
        const double allowed = std::max(max_effort / subproblems_.size(), max_trials) * subproblems_.periods();
        return std::isfinite(deadline_.seconds_left()) ? deadline_.has_passed()
                                                       : flows_ > allowed * (verdict_.penalty > 0 ? repair_factor : 1);
    }

    bool pays(double merit) const {
        return merit < verdict_.merit() - 0.1 * subproblems_.tolerance() - 1e-4 * verdict_.penalty;
    }

    /// Staying comes first, so that it wins a tie.
    std::vector<Candidate> candidates(const Neighbourhood& neighbourhood, int period) const {
        std::vector<Candidate> result{{timetable_[period]}};
        for (const std::vector<int>& offset : neighbourhood.offsets) {
            Positions moved = timetable_[period];
            for (std::size_t k = 0; k < offset.size(); ++k) {
                moved[neighbourhood.moving[k]] += offset[k];
            }
            if (plan_.permits(moved)) {
                result.push_back({std::move(moved)});
            }
        }
        return result;
    }

    void screen(std::span<const Neighbourhood> all) {
        std::vector<Trial> trials;
        for (const Neighbourhood& neighbourhood : all) {
            for (int period = 0; period < subproblems_.periods(); ++period) {
                for (Candidate& candidate : candidates(neighbourhood, period)) {
                    trials.push_back({period, std::move(candidate.positions)});
                }
            }
        }
        flows_ += static_cast<double>(trials.size()) - static_cast<double>(all.size() * timetable_.size());
        subproblems_.screen(trials);
    }

    Timetable best_timetable(const Neighbourhood& neighbourhood) const {
        std::vector<std::vector<Candidate>> all;
        for (int period = 0; period < subproblems_.periods(); ++period) {
            // Measured from staying, so that one period's penalty does not drown the others' costs.
            const Verdict stay = subproblems_.verdict(period, timetable_[period]);
            for (Candidate& candidate : all.emplace_back(candidates(neighbourhood, period))) {
                const Verdict verdict = subproblems_.verdict(period, candidate.positions);
                candidate.cost = (verdict.cost - stay.cost) + (verdict.penalty - stay.penalty);
            }
        }
        Path path = best_path(plan_, neighbourhood.moving, all);
        return path.timetable.empty() ? timetable_ : path.timetable;
    }

    /// The best timetable of each neighbourhood that has one that pays, best first.
    std::vector<Proposal> propose(std::span<const Neighbourhood> all) {
        std::vector<Proposal> proposals;
        if (must_stop()) {
            return proposals;
        }
        screen(all);
        std::vector<const Neighbourhood*> open(all.size());
        std::ranges::transform(all, open.begin(), [](const Neighbourhood& neighbourhood) { return &neighbourhood; });
        while (!open.empty() && !deadline_.has_passed()) {
            std::vector<Trial> promising;
            std::erase_if(open, [&](const Neighbourhood* neighbourhood) {
                Timetable best = best_timetable(*neighbourhood);
                const Verdict verdict = subproblems_.verdict(best);
                if (!pays(verdict.merit())) {
                    return true;
                }
                if (verdict.exact) {
                    proposals.push_back({neighbourhood, std::move(best), verdict.merit()});
                    return true;
                }
                for (int period = 0; period < subproblems_.periods(); ++period) {
                    if (!subproblems_.verdict(period, best[period]).exact) {
                        promising.push_back({period, std::move(best[period])});
                    }
                }
                return false;
            });
            flows_ += flows_per_solve * static_cast<double>(promising.size());
            subproblems_.solve(promising);
        }
        std::stable_sort(proposals.begin(), proposals.end(),
                         [](const Proposal& a, const Proposal& b) { return a.merit < b.merit; });
        return proposals;
    }

    Subproblems& subproblems_;
    const SwitchingPlan& plan_;
    const Deadline& deadline_;
    Timetable timetable_;
    Verdict verdict_;
    double flows_ = 0; ///< Spent so far, each for a whole period.
};

} // namespace

Timetable round_positions(const SwitchingPlan& plan, const std::vector<std::vector<double>>& fractional) {
    const int steps = static_cast<int>(fractional.size());
    Timetable timetable((steps - 1) / plan.steps_per_period + 1, Positions(plan.size()));
    for (int d = 0; d < plan.size(); ++d) {
        SwitchingPlan alone{{plan.switches[d]}};
        Switch& device = alone.switches.front();
        // Enough to keep a position that wavers about a half from flipping.
        device.move_cost = device.move_cost > 0 ? 0.1 : 1e-6;
        std::vector<std::vector<Candidate>> candidates(timetable.size());
        for (int position = device.low; position <= device.high; ++position) {
            for (int step = 0; step < steps; ++step) {
                std::vector<Candidate>& period = candidates[step / plan.steps_per_period];
                if (step % plan.steps_per_period == 0) {
                    period.push_back({{position}});
                }
                period.back().cost += (position - fractional[step][d]) * (position - fractional[step][d]);
            }
        }
        const int only = 0;
        const Timetable path = best_path(alone, {&only, 1}, candidates).timetable;
        for (std::size_t period = 0; period < timetable.size(); ++period) {
            timetable[period][d] = path.at(period).front();
        }
    }
    return timetable;
}

Timetable descend(Subproblems& subproblems, Timetable timetable, const Deadline& deadline) {
    Descent descent(subproblems, std::move(timetable), deadline);
    if (deadline.has_passed()) {
        return descent.timetable();
    }
    const auto sets = neighbourhoods(subproblems, descent.timetable());
    for (std::size_t set = 0, sweeps = 0; set < sets.size() && sweeps < max_sweeps; ++sweeps) {
        set = descent.sweep(sets[set]) ? 0 : set + 1;
    }
    return descent.timetable();
}

} // namespace voltcone::discrete
