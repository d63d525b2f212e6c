// The statistics of a run's scenarios. They are made from a chunk's small columns, taken in the order of the cases, and
// from its envelope, so they do not depend on where chunks begin and end.
#pragma once

#include "solver/results/chunk.hpp"
#include "solver/results/outline.hpp"
#include "solver/results/statistics.hpp"

#include <array>
#include <vector>

namespace voltcone {

inline constexpr std::array quantile_levels{0.0, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 1.0};

/// How many of the worst scenarios are kept.
inline constexpr std::size_t max_ranked = 10;

/// The spread of one figure of a scenario, over those in which every power flow converged.
struct Spread {
    const char* name = "";
    const char* units = "";
    double mean = no_value;
    std::array<double, quantile_levels.size()> quantiles{};
};

struct RankedScenario {
    std::int64_t scenario = 0;
    double value = 0;
};

/// How far a replay's voltages leave the envelope of the stored run.
struct Departure {
    double below = no_value;
    double above = no_value;
    int node = none; ///< With the next two, where the greater of them is, if it is past the tolerance.
    std::int64_t scenario = 0;
    std::int64_t step = 0;
};

struct MonteCarlo {
    std::vector<Spread> spreads;
    Ranges voltage; ///< Per node, over all steps.
    LimitCounts limits;
    std::vector<std::int64_t> step_at_limit; ///< Per step, the scenarios in which some limit is reached or passed.
    /// A violation is a limit that is passed or a power flow that diverges. Scenarios that differ only in their
    /// topology or weight are not independent, so they make one trial.
    Chance violation;
    std::vector<Chance> step_violation;
    std::vector<RankedScenario> costliest;     ///< By the objective, or for a power flow the energy at the source.
    std::vector<RankedScenario> most_violated; ///< Infinite where a power flow diverged.
    Departure departure;
};

/// One end of a limit, and the number of cases that reach or pass it.
struct BusyLimit {
    std::size_t limit = 0;
    bool is_upper = false;
    std::int64_t cases = 0;
};

/// Those most often at a limit, from the most often down. Both leave out what never is.
std::vector<BusyLimit> busiest_limits(const MonteCarlo& statistics, std::size_t most);
std::vector<std::size_t> busiest_steps(const MonteCarlo& statistics, std::size_t most);

class MonteCarloTally {
  public:
    /// Keeps a reference to the outline.
    explicit MonteCarloTally(const Outline& outline);

    /// Takes the chunk that follows the last one.
    void add(const Chunk& chunk);

    MonteCarlo result() const;

  private:
    struct Figure;
    struct Tracked {
        const Figure* figure;
        double open = 0; ///< Over the steps so far.
        QuantileSketch sketch{};
    };

    void count_violation(std::int64_t trial, std::int64_t step, bool violates);
    void add_departures(const Chunk& chunk);
    void finish_scenario(std::int64_t scenario);

    const Outline& outline_;
    std::vector<Tracked> tracked_; ///< The cost is the first, and the violation the last.
    MonteCarlo result_;
    bool has_diverged_ = false;
    std::int64_t trial_ = none;
    std::int64_t last_violated_trial_ = none;
    std::vector<std::int64_t> last_violated_trials_; ///< Per step.
};

/// Fills in all but the envelope by step, which lay_out_results declares and the chunks widen.
void write_monte_carlo(hdf5::File& file, Job job, const MonteCarlo& statistics);

} // namespace voltcone
