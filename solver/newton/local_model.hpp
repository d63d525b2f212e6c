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
    using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

    std::vector<Control> controls;
    Rows jacobian;             ///< Of half the square of each limit.
    Eigen::VectorXd steepness; ///< The lengths of its rows.
    Rows probe_jacobian;       ///< Of the real, then the imaginary part of each probe of the limits' forms.
    std::vector<std::pair<int, int>> forms; ///< The limits that have one, each with its first probe.
    /// The Lagrangian's, made positive definite. It leaves out the outputs' costs, and what add_form_curvature() gives.
    Eigen::MatrixXd hessian;
    /// root root^T is its inverse. One more row and column, those of the identity, are for the violation.
    Eigen::MatrixXd root;
    double price = 0;          ///< Of losses, in the case that it was made for.
    double multiplier_sum = 0; ///< Of their sizes.
};

/// Whether the model has every control that the case leaves free.
bool covers(const LocalModel& model, const Problem& problem, const Case& data);

/// Whether the model's Hessian, times curvature_for(), can stand for that of a case with these multipliers.
bool suits(const LocalModel& model, const Case& data, std::span<const Multiplier> multipliers);

double curvature_for(const LocalModel& model, const Case& data);

/// The derivatives of half a form by the variables, at the point in a lane.
void form_slopes(const LocalModel& model, const LimitForm& form, int first_probe, const CaseBatch& batch, int lane,
                 double* slopes);

/// Adds the curvature that a form's squares have at a price, and that of a quadratic cost of the form.
void add_form_curvature(const LocalModel& model, const LimitForm& form, int first_probe, double price, double quadratic,
                        const double* slopes, Eigen::MatrixXd& hessian);

/// As LocalModel::root, for a positive definite matrix.
Eigen::MatrixXd root_of_inverse(const Eigen::MatrixXd& hessian);

/// The model at the point in one lane of `batch`, whose flow has converged. `probes` is work space.
LocalModel build_local_model(const CaseBatch& batch, int lane, CaseBatch& probes);

/// The model of a typical case at its start, for other cases to share. Null if that has no power flow.
std::shared_ptr<const LocalModel> reference_model(const Problem& problem, const FlowModel& flow, const Case& reference);

} // namespace voltcone
