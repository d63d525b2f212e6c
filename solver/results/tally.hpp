// Steps summed into scenarios, and scenarios into the summary. Cases are taken in their own order, so no sum depends on
// how they were split into chunks or among threads.
#pragma once

#include "solver/results/chunk.hpp"
#include "solver/results/monte_carlo.hpp"

#include <cmath>
#include <map>
#include <optional>
#include <vector>

namespace voltcone {

/// Sums over the steps of a scenario, in the study's units. A sum has no value (NaN) if one of its terms has none.
struct Totals {
    double objective = 0;
    double lower_bound = 0;
    double estimate = 0; ///< The value of the Benders master.
    double loss_cost = 0;
    double source_kwh = 0;
    double losses_kwh = 0;
    double curtailed_kwh = 0;
    double tap_changes = 0;
    double capacitor_changes = 0;
    double violating_steps = 0;
    double magnitude_index = 0;
    double drop_index = 0;
    double load_kwh = 0;
    double peak_pu = 0; ///< No sum, but the mean of the nodes' highest voltages, in a study that prices them.
};

struct ScenarioResult {
    int status = 0; ///< An index in status_names.
    Totals totals;
    Totals baseline; ///< Under the feeder's own controls.
    double gap = no_value;
    std::int64_t draw = 0;
    double weight = no_value; ///< Of the sweep.
};

struct WorstViolation {
    std::int64_t scenario = 0;
    std::int64_t step = 0;
    int limit = 0; ///< An index in Problem::limits.
    /// The limits that conflict in that case, each with whether it is at its upper end.
    std::vector<std::pair<int, bool>> conflicts{};
    double value = no_value; ///< Of an operating limit, in the units of its rating.
};

/// A solve's cases under the feeder's own controls.
struct Comparison {
    std::int64_t scenarios = 0; ///< Those in which every power flow converged, optimised or not.
    Totals mean;
    Totals optimised; ///< The mean of the same scenarios.
    double vmin_pu = no_value;
    double vmax_pu = no_value;
    double max_violation_pu = no_value;
    double unbalance_percent = no_value;
};

/// The scenarios that have one weight of the sweep.
struct SweepPoint {
    double weight = 0;
    int status = 0;             ///< The worst one's.
    std::int64_t scenarios = 0; ///< Those in `mean`, in which every power flow converged.
    Totals mean;
    std::int64_t compared = 0; ///< Those in the next two, as in Comparison.
    Totals baseline;
    Totals optimised;

    /// By how many per cent a figure lies below that under the feeder's own controls.
    double reduction(double Totals::*figure) const {
        return 100 * (baseline.*figure - optimised.*figure) / std::abs(baseline.*figure);
    }
};

inline constexpr std::size_t max_notes = 10;

struct Summary {
    Job job = Job::solve;
    std::int64_t scenarios = 0;
    std::int64_t steps = 0;
    int status = 0;                          ///< The worst scenario's.
    std::vector<std::int64_t> status_counts; ///< Of scenarios.
    std::int64_t scenarios_in_mean = 0;      ///< Those in which every step's power flow converged.
    Totals mean;
    double gap = no_value;
    double vmin_pu = no_value;
    double vmax_pu = no_value;
    double max_violation_pu = no_value;
    std::optional<WorstViolation> worst;
    double iterations_median = 0;
    double unbalance_percent = no_value;
    Comparison baseline;
    std::vector<SweepPoint> sweep;
    std::optional<MonteCarlo> monte_carlo;              ///< If the run has statistics.
    std::vector<feeder::RegulatorSetting> compensators; ///< The first scenario's, as in StepMoves.
    std::vector<std::string> notes;                     ///< On the first few cases that had trouble.
    std::int64_t note_count = 0;                        ///< With those left out.

    /// Whether every case is within its limits, or for a power flow has converged.
    bool succeeded() const { return status <= (job == Job::solve ? static_cast<int>(Status::feasible) : 0); }
};

class Tally {
  public:
    explicit Tally(Outline outline);
    Tally(Job job, const PreparedStudy& prepared) : Tally(Outline(job, prepared)) {}
    Tally(const Tally&) = delete;
    Tally& operator=(const Tally&) = delete;
    ~Tally() = default;

    /// Takes the chunk that follows the last one, and returns the scenarios that it completes. The first chunk may
    /// start at any scenario.
    std::vector<ScenarioResult> add(const Chunk& chunk);

    /// Of the scenarios completed so far.
    Summary summary() const;

  private:
    void add_extremes(const Chunk& chunk);
    void add_baseline(const Chunk& chunk, std::int64_t row);
    void add_moves(std::span<const double> taps, std::span<const double> capacitors, bool is_first_step);
    void add_notes(const Chunk& chunk);
    ScenarioResult finish_scenario(std::int64_t number);
    void add_to_sweep(std::int64_t number, ScenarioResult& scenario);

    Outline outline_;
    Summary summary_;
    bool has_begun_ = false;
    std::vector<bool> has_run_; ///< Per weight of the sweep.
    Totals sum_;
    Totals baseline_sum_;
    Totals compared_sum_;
    double sum_above_bound_ = 0;
    std::map<double, std::int64_t> iteration_counts_;
    std::optional<MonteCarloTally> monte_carlo_;

    ScenarioResult open_;
    bool open_is_infeasible_ = false;
    std::vector<double> last_taps_;
    std::vector<double> last_capacitors_;
};

} // namespace voltcone
