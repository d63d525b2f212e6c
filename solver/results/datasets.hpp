// What a results file holds for each case. A new dataset is one more row of the table in datasets.cpp.
#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/case_result.hpp"
#include "solver/results/course.hpp"
#include "solver/results/hdf5.hpp"

#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone {

inline constexpr int results_format_version = 1;
inline constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

/// A replay is a power flow under a stored schedule.
enum class Job { solve, flow, replay };

std::string_view job_name(Job job);

/// Indexed by the codes in `status` and `step_status`, from best to worst. For `solve`, the codes are those of Status.
std::span<const std::string_view> status_names(Job job);

/// Whether a run has Monte Carlo statistics.
inline bool has_statistics(Job job, const PreparedStudy& prepared) {
    return job == Job::replay || prepared.scenario_count() > 1;
}

inline double magnitude_of(Complex v) {
    return std::sqrt(v.real() * v.real() + v.imag() * v.imag());
}

/// How near to an end of a limit a magnitude must come to count as at it.
inline constexpr double reach_of_limit = 1e-4;

/// Both hold past the end too. A lower end of 0 limits nothing.
inline bool is_at_low_end(const VoltageLimit& limit, double magnitude) {
    return magnitude <= limit.low + reach_of_limit && limit.low != 0;
}
inline bool is_at_high_end(const VoltageLimit& limit, double magnitude) {
    return magnitude >= limit.high - reach_of_limit;
}

/// How a case lies against the limits.
struct VoltageExtremes {
    double lowest = no_value; ///< Of those under limits.voltage.
    double highest = no_value;
    double violation = 0;
    int worst_limit = none; ///< The one with that violation, if it is past the tolerance.
    int reached = 0;        ///< How many it is at an end of.
};

VoltageExtremes voltage_extremes(std::span<const VoltageLimit> limits, std::span<const Complex> voltage,
                                 std::span<const Complex> source_current);

/// What a step of a schedule of discrete taps or capacitors adds to its case.
struct StepMoves {
    int tap_changes = 0; ///< At the start of the step.
    int capacitor_changes = 0;
    double estimate = no_value;
    std::vector<feeder::RegulatorSetting> compensators{}; ///< As in discrete::ScheduledStep.
};

/// A case under the feeder's own controls, in the study's units.
struct BaselineStep {
    double objective = no_value;
    double source_kw = no_value;
    double losses_kw = no_value;
    double curtailed_kw = no_value;
    double tap_changes = no_value; ///< Since the step before.
    double capacitor_changes = no_value;
    VoltageExtremes extremes{.violation = no_value};
    VoltageIndices indices{};
    double load_kw = no_value;
    double peak = no_value; ///< As in StepCourse.
};

/// What the loads really draw at these voltages; `power` is as in CaseRecord.
double load_kw(const Network& network, std::span<const Complex> power, std::span<const Complex> voltage);

/// What the inverters have available and do not supply; the arguments are as in CaseRecord.
double curtailed_kw(const PreparedStudy& prepared, std::span<const Complex> power, std::span<const double> available);

/// How far a replayed case leaves the stored run's envelope.
struct Excursion {
    double below = no_value;
    double above = no_value;
    int node = none; ///< Where the greater of the two is, if it is past the tolerance.
};

/// One finished case, in per unit. A power flow leaves the optimiser's part of `result` unset.
struct CaseRecord {
    const PreparedStudy& prepared;
    const CaseResult& result;
    std::span<const Complex> power;    ///< What each device is set to draw, after the dispatch or the controls.
    std::span<const double> available; ///< The real power that each of PreparedStudy::inverters could supply.
    int status = 0;
    VoltageExtremes extremes;
    StepMoves moves{};
    VoltageIndices indices{};
    BaselineStep baseline{};
    StepCourse course{};
    Excursion excursion{};
};

/// The dimension that a dataset has besides scenario and step.
enum class Axis {
    scalar,
    node,
    device,
    inverter,
    tap_winding,
    capacitor_bank,
    capacitor_step,
    limit,
    operating_limit,
    generator,
    storage,
    flexible,
    svc
};

std::string axis_name(Axis axis);
std::vector<std::string> axis_labels(Axis axis, const PreparedStudy& prepared);

struct Dataset {
    enum Flag : unsigned {
        of_solve = 1,
        of_flow = 2,
        of_both = of_solve | of_flow,
        for_summary = 4,  ///< Needed even when no file is written.
        of_solution = 8,  ///< Has no value where the power flow did not converge.
        if_discrete = 16, ///< Only a study with discrete taps or capacitors has it.
        of_replay = 32,   ///< A replay has these besides those of a flow.
    };
    std::string name;
    std::string units;
    std::string description;
    Axis axis;
    hdf5::Type type;
    unsigned flags;
    double (*scalar)(const CaseRecord&) = nullptr;
    void (*fill)(const CaseRecord&, std::span<double>) = nullptr;
    bool (*applies)(const PreparedStudy&) = nullptr; ///< If there is none, every study has the dataset.
};

/// A dataset of one study, which gives it `width` values per case.
struct Column {
    const Dataset* dataset = nullptr;
    std::int64_t width = 1;
};

/// The datasets of a job; with `summary_only`, just those that the summary needs.
std::vector<Column> columns_of(Job job, const PreparedStudy& prepared, bool summary_only = false);
/// Those of a results file that the summary needs.
std::vector<Column> summary_columns_of(const hdf5::File& results);

} // namespace voltcone
