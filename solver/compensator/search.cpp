// The score is a step function of the settings, and its good regions are thin and slanted, since a change of R or X
// needs one of the set point. So a candidate turns one control's line of |V| against the current about the point of one
// step, or shifts it, by a distance drawn from many scales.
#include "solver/compensator/search.hpp"

#include "solver/compensator/fit.hpp"
#include "solver/compensator/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <random>

namespace voltcone::compensator {
namespace {

constexpr double relay_error = 0.02; // Volts: above what OpenDSS's default tolerance leaves in a voltage.
constexpr int start_offset = 8;      // Taps: enough to reach any band from outside.
constexpr int brood = 24;            // Candidates that are simulated side by side.
constexpr int patience = 12;         // Broods for each control without a gain, after which the search ends.
constexpr int most_broods = 80;      // For each control.
constexpr double most_work = 1e8;    // Flows times nodes.
constexpr std::size_t most_flows = 400'000;
// As shares of the cost of the losses. The second, per notch of R and X, keeps them from growing for next to nothing.
constexpr double least_gain = 1e-4;
constexpr double notch_price = 2e-6;

/// As planned; from the file's taps; all controls coming into their bands from below, or from above; and mixtures, by
/// the bits of the controls' numbers, in which any two come from opposite sides.
std::vector<Circumstances> circumstances_of(const Plant& plant, const Day& day) {
    const std::vector<discrete::Switch>& switches = plant.plan().switches;
    const std::size_t controls = plant.controllers().size();
    std::vector<Circumstances> all{as_planned(plant)};
    const auto add = [&](double error, const auto& position) {
        Circumstances& added = all.emplace_back(Circumstances{{}, error});
        for (std::size_t k = 0; k < controls; ++k) {
            const double start = std::clamp<double>(position(k), switches[k].low, switches[k].high);
            added.start.push_back(static_cast<int>(std::lround(start)));
        }
    };
    const std::vector<double>& ratios = plant.problem().network.settings.ratios;
    add(0, [&](std::size_t k) { return (ratios[switches[k].taps.front()] - 1) / switches[k].step; });
    const discrete::Positions& first = day.timetable.front();
    for (const int side : {-1, 1}) {
        add(side * relay_error, [&](std::size_t k) { return first[k] + side * start_offset; });
        for (std::size_t bit = 1; bit < controls; bit *= 2) {
            add(0, [&](std::size_t k) { return first[k] + ((k & bit) != 0 ? -side : side) * start_offset; });
        }
    }
    return all;
}

class Search {
  public:
    explicit Search(std::span<const PlantDay> days) {
        for (const auto& [plant, day] : days) {
            tables_.emplace_back(*plant, day);
            circumstances_.push_back(circumstances_of(*plant, day));
            for (const CaseResult& step : day.bounds) {
                scale_ += step.converged ? step.loss_cost : 0;
            }
        }
    }

    const Tuned& best() const { return best_; }

    /// Simulates the candidates side by side, each for as long as it may yet be the best.
    void consider(std::vector<Tuning> candidates) {
        std::vector<Trial> trials;
        for (Tuning& tuning : candidates) {
            Trial& trial = trials.emplace_back(Trial{{std::move(tuning), {}}});
            for (const Dials& dials : trial.tuned.tuning) {
                trial.tuned.score.cost += notch_price * scale_ * (std::abs(dials.r) + std::abs(dials.x));
            }
        }
        while (!trials.empty()) {
            std::vector<Trial> paused;
            for (Trial& trial : trials) {
                if (resume(trial)) {
                    paused.push_back(std::move(trial));
                }
            }
            trials = std::move(paused);
            std::ranges::for_each(tables_, &FlowTable::solve);
        }
    }

    void start_from_fits(const DialRanges& ranges) {
        read_planned_inputs();
        std::vector<Tuning> candidates;
        for (const double ridge : {1.0, 1e-2, 1e-3, 1e-4}) {
            for (const int shift : {0, -4, 4}) {
                for (const int band : {ranges.low.band, (ranges.low.band + ranges.high.band) / 2}) {
                    Tuning& tuning = candidates.emplace_back();
                    for (const auto& inputs : inputs_) {
                        const Dials dials = fit(inputs, ranges, ridge);
                        tuning.push_back(ranges.nearest({dials.set_point + shift, band, dials.r, dials.x}));
                    }
                }
            }
        }
        consider(std::move(candidates));
    }

    void descend(const DialRanges& ranges) {
        const int controls = static_cast<int>(inputs_.size());
        int idle = 0;
        Score last = best_.score;
        for (int made = 0; made < most_broods * controls && idle < patience * controls && has_room(); ++made) {
            std::vector<Tuning> candidates(brood, best_.tuning);
            for (Tuning& tuning : candidates) {
                for (int changes = below(4) == 0 ? 2 : 1; changes > 0; --changes) {
                    const int k = below(controls);
                    tuning[k] = neighbour(tuning[k], inputs_[k], ranges);
                }
            }
            consider(std::move(candidates));
            ++idle;
            if (best_.score < Score{last.excess, last.fragility, last.cost - least_gain * scale_}) {
                last = best_.score;
                idle = 0;
            }
        }
    }

  private:
    /// Its runs are every day in the first circumstances, then every day in the second, and so on.
    struct Trial {
        Tuned tuned;
        std::size_t runs_done = 0;
        std::optional<Simulation> run{};
    };

    /// Returns whether the trial waits for a flow. If not, it has become the best or been dropped.
    bool resume(Trial& trial) {
        const std::size_t days = tables_.size();
        for (; trial.runs_done < days * circumstances_.front().size(); ++trial.runs_done) {
            const std::size_t day = trial.runs_done % days;
            const std::size_t variant = trial.runs_done / days;
            if (!trial.run) {
                trial.run.emplace(tables_[day], trial.tuned.tuning, circumstances_[day][variant]);
            }
            const bool is_over = trial.run->resume();
            Score score = trial.tuned.score;
            (variant == 0 ? score.excess : score.fragility) += trial.run->excess();
            score.cost += variant == 0 ? trial.run->cost() : 0;
            const bool cost_is_known = trial.runs_done + (is_over ? 1 : 0) >= days;
            if (cost_is_known ? score > best_.score : score.excess > best_.score.excess) {
                return false;
            }
            if (!is_over) {
                return true;
            }
            trial.tuned.score = score;
            trial.run.reset();
        }
        best_ = std::move(trial.tuned);
        return false;
    }

    void read_planned_inputs() {
        inputs_.resize(tables_.front().plant().controllers().size());
        for (FlowTable& table : tables_) {
            const discrete::Timetable& planned = table.day().timetable;
            for (int step = 0; step < std::ssize(planned); ++step) {
                table.find(step, planned[step]);
            }
            table.solve();
            for (int step = 0; step < std::ssize(planned); ++step) {
                const Snapshot& flow = *table.find(step, planned[step]);
                for (std::size_t k = 0; k < flow.relays.size(); ++k) {
                    inputs_[k].push_back(flow.relays[k]);
                }
            }
        }
    }

    bool has_room() const {
        std::size_t flows = 0;
        for (const FlowTable& table : tables_) {
            flows += table.size();
        }
        const std::size_t nodes = tables_.front().plant().problem().network.nodes.size();
        return !inputs_.front().empty() && flows < most_flows && static_cast<double>(flows * nodes) < most_work;
    }

    int below(int count) { return static_cast<int>(random_() % static_cast<unsigned>(count)); }

    /// Up to 2^scale either way, at a scale below `scales`.
    int jump(int scales) {
        const int reach = 1 << below(scales);
        return below(2 * reach + 1) - reach;
    }

    Dials neighbour(const Dials& from, std::span<const controls::RelayInput> inputs, const DialRanges& ranges) {
        Dials dials = from;
        const int kind = below(8);
        if (kind == 0) {
            dials.band += jump(4);
        } else if (kind > 1) {
            dials.r += jump(8);
            dials.x += jump(8);
            dials = ranges.nearest(dials);
            const controls::RelayInput& pivot = inputs[below(static_cast<int>(inputs.size()))];
            dials.set_point += static_cast<int>(
                std::lround((relay_volts(pivot, dials) - relay_volts(pivot, from)) * notches_per_volt));
        }
        dials.set_point += jump(kind == 1 ? 5 : 3);
        return ranges.nearest(dials);
    }

    std::deque<FlowTable> tables_; ///< Per day, as is the next.
    std::vector<std::vector<Circumstances>> circumstances_;
    std::vector<std::vector<controls::RelayInput>> inputs_; ///< Per control: at each step of the days' timetables.
    double scale_ = 0;                                      ///< The cost of the optimal schedules' losses.
    std::mt19937 random_{1};                                // NOLINT(cert-msc32-c,cert-msc51-cpp): it must repeat.
    Tuned best_;
};

} // namespace

Tuned search(std::span<const PlantDay> days, const DialRanges& ranges, const Tuning& known) {
    Search state(days);
    if (!known.empty()) {
        state.consider({known});
    }
    state.start_from_fits(ranges);
    state.descend(ranges);
    return state.best();
}

Score judge(std::span<const PlantDay> days, const Tuning& tuning) {
    Search state(days);
    state.consider({tuning});
    return state.best().score;
}

} // namespace voltcone::compensator
