// A quadratic model of a case in its controls alone, with the voltages eliminated by the power flow.
//
// Its derivatives are differences of power flows and adjoints, one control to a lane. They only steer: the gradient and
// the voltages of each step are exact, so one model serves all cases that are not too far from its own.
#pragma once

#include "solver/newton/operating_point.hpp"

#include <Eigen/Core>
#include <memory>
#include <vector>

namespace voltcone {

struct Control {
    enum class Kind { real, reactive, ratio };
    Kind kind = Kind::reactive;
    int index = 0;    ///< In Problem::inverters or Problem::regulators.
    double scale = 1; ///< The model's variable is the control over this.
};

/// The controls that a case leaves free. An inverter's real power comes right before its reactive power.
std::vector<Control> free_controls(const Problem& problem, const Case& data);

/// The derivatives of the lane's Lagrangian by the variables.
Eigen::VectorXd lagrangian_gradient(const std::vector<Control>& controls, const CaseBatch& batch, int lane);

struct LocalModel {
    std::vector<Control> controls;
    /// Of half the squared voltage of each limit.
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> jacobian;
    /// root root^T is the inverse of the Lagrangian's Hessian, made positive definite. One more row and column, those
    /// of the identity, are for the violation.
    Eigen::MatrixXd root;
    double price = 0;          ///< Of losses, in the case that it was made for.
    double multiplier_sum = 0; ///< Of their sizes.
};

/// The model at the point in one lane of `batch`, whose flow has converged. `probes` is work space.
LocalModel build_local_model(const CaseBatch& batch, int lane, CaseBatch& probes);

/// The model of a typical case at its start, for other cases to share. Null if that has no power flow.
std::shared_ptr<const LocalModel> reference_model(const Problem& problem, const FlowModel& flow, const Case& reference);

} // namespace voltcone
