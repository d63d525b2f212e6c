// One step of Newton's method for a case that stands alone: its StepProgram, solved by the dual active-set method.
#pragma once

#include "solver/newton/dual_active_set.hpp"
#include "solver/newton/step_program.hpp"

namespace voltcone {

inline constexpr double held_violation = 5e-7; ///< A violation this small counts as none.
inline constexpr double full_radius = 4;       ///< Wider than any variable's range.

/// For a lane whose flow and adjoint are solved. It is zero at an optimum, and it is the gap that the bound has where
/// the relaxation is exact.
double first_order_gap(const CaseBatch& batch, int lane);
/// How small that must be.
double gap_goal(const CaseBatch& batch, int lane);
bool has_arrived(const CaseBatch& batch, int lane);

/// Holds work space, and nothing from one call to the next unless that resumes.
class StepFinder {
  public:
    struct Terms {
        double curvature = 1; ///< A factor on the model's Hessian.
        double radius = 2;
        double penalty = 0; ///< The price of the violation.
        /// Whether the last call was for the same case and model, so that the same rows are likely to bind. They keep
        /// their old slopes in the violation, so the step is exact only if it expects none.
        bool resumes = false;
    };

    /// From the point in a lane whose flow and adjoint are solved.
    NewtonStep find(const CaseBatch& batch, int lane, const LocalModel& model, const Terms& terms);

  private:
    void start(bool resumes);
    std::vector<DualActiveSet::Row> renew_active();
    double end_of(int id) const;
    double excess(const StepProgram::Row& row) const;
    bool enforce_controls(double curve_tolerance);
    bool enforce_curved(int real, double tolerance);
    bool enforce_rows(const std::vector<int>& candidates);
    bool watch_more_rows();
    void note_saturated(bool solved);
    NewtonStep read() const;

    StepProgram step_;
    DualActiveSet program_;
    double t_scale_ = 1; ///< The program's last variable is the violation over this.
    int budget_ = 0;
    bool has_model_root_ = false;
    Eigen::VectorXd low_;
    Eigen::VectorXd high_;
    Eigen::VectorXd normal_;
    std::vector<StepProgram::Row> binding_; ///< Those of the last call, in the order of the active rows.
    std::vector<int> watched_;
    std::vector<std::pair<double, int>> violated_;
};

} // namespace voltcone
