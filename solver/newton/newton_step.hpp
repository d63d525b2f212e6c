// One step of Newton's method: the minimum of a LocalModel over the controls' own limits and a trust region.
//
// The voltage limits are linearised, and all may be passed by one common violation t at a high price, so a step always
// exists, and where the limits cannot be held it leads to the least-violating dispatch.
#pragma once

#include "solver/newton/dual_active_set.hpp"
#include "solver/newton/local_model.hpp"

namespace voltcone {

struct NewtonStep {
    OperatingPoint point;
    double length = 0;    ///< The largest change of a variable.
    double violation = 0; ///< Expected.
    double saving = 0;    ///< Expected, to first order and apart from the violation.
};

/// Holds work space, and nothing from one call to the next.
class StepFinder {
  public:
    struct Terms {
        double curvature = 1; ///< A factor on the model's Hessian.
        double radius = 2;
        double penalty = 0; ///< The price of t.
    };

    /// From the point in a lane whose flow and adjoint are solved.
    NewtonStep find(const CaseBatch& batch, int lane, const LocalModel& model, const Terms& terms);

  private:
    /// sign * (the change of half a limit's squared voltage) - give * t <= bound.
    struct VoltageRow {
        int limit = 0;
        double sign = 1;
        double bound = 0;
        double give = 0;
        double price = infinity;
        bool reversed = false; ///< A row of a band, which is violated and paid for.
    };

    void set_box(const CaseBatch& batch, int lane, double radius);
    void set_rows(const CaseBatch& batch, int lane, double curvature);
    double excess(const VoltageRow& row) const;
    bool enforce_controls();
    bool enforce_curved(int real);
    bool enforce_rows(const std::vector<int>& candidates);
    void note_saturated(bool solved);
    NewtonStep read(const CaseBatch& batch, int lane, double curvature) const;

    const LocalModel* model_ = nullptr;
    const Case* data_ = nullptr;
    DualActiveSet program_;
    double t_scale_ = 1;
    int budget_ = 0;
    Eigen::VectorXd here_;
    Eigen::VectorXd low_;
    Eigen::VectorXd high_;
    Eigen::VectorXd gradient_;
    Eigen::VectorXd normal_;
    Eigen::VectorXd change_;
    std::vector<VoltageRow> rows_;
    std::vector<int> watched_;
    std::vector<std::pair<double, int>> violated_;
};

} // namespace voltcone
