// One step of Newton's method for a case that stands alone: its StepProgram, solved by the dual active-set method.
#pragma once

#include "solver/newton/dual_active_set.hpp"
#include "solver/newton/step_program.hpp"

namespace voltcone {

/// Holds work space, and nothing from one call to the next.
class StepFinder {
  public:
    struct Terms {
        double curvature = 1; ///< A factor on the model's Hessian.
        double radius = 2;
        double penalty = 0; ///< The price of the violation.
    };

    /// From the point in a lane whose flow and adjoint are solved.
    NewtonStep find(const CaseBatch& batch, int lane, const LocalModel& model, const Terms& terms);

  private:
    void start();
    double excess(const StepProgram::Row& row) const;
    bool enforce_controls();
    bool enforce_curved(int real);
    bool enforce_rows(const std::vector<int>& candidates);
    bool watch_more_rows();
    void note_saturated(bool solved);
    NewtonStep read() const;

    StepProgram step_;
    DualActiveSet program_;
    double t_scale_ = 1; ///< The program's last variable is the violation over this.
    int budget_ = 0;
    Eigen::VectorXd low_;
    Eigen::VectorXd high_;
    Eigen::VectorXd normal_;
    Eigen::VectorXd change_;
    std::vector<int> watched_;
    std::vector<std::pair<double, int>> violated_;
};

} // namespace voltcone
