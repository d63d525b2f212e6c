// The figures of a step that depend on the other steps of its scenario.
#pragma once

#include "model/study/prepared_study.hpp"
#include "solver/case_result.hpp"

#include <limits>
#include <span>
#include <vector>

namespace voltcone {

/// In per unit. Where a power flow diverged, what depends on it is NaN.
struct StepCourse {
    std::vector<double> stored;        ///< Per storage unit, at the end of the step.
    std::vector<double> svc_reference; ///< Per compensator.
    std::vector<double> svc_slope;
    double peak = std::numeric_limits<double>::quiet_NaN(); ///< PeakMeter::mean() over the whole scenario.
};

/// Keeps the highest voltage that each limit under limits.voltage has had.
class PeakMeter {
  public:
    void add(std::span<const VoltageLimit> limits, std::span<const Complex> voltage);
    double mean() const;
    /// What each step pays at a Coupling::peak_weight of 1.
    double cost() const;

  private:
    std::vector<double> highest_;
};

/// Whether the results of a solve must be recorded a whole scenario at a time.
inline bool has_course(const PreparedStudy& prepared) {
    return prepared.is_coupled() || !prepared.fleet.svcs.empty();
}

/// An entry for each of the results, which are those of whole scenarios.
std::vector<StepCourse> course_of(const PreparedStudy& prepared, std::span<const CaseResult> results);

} // namespace voltcone
