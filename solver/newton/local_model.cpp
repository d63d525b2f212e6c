#include "solver/newton/local_model.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>

namespace voltcone {
namespace {

constexpr double nudge = 1e-2;
constexpr double ratio_scale = 0.1;
constexpr double least_curvature = 1e-6; // As a share of the greatest.

void nudge_control(const Control& control, const OperatingPoint& point, CaseBatch& probes, int lane) {
    const double step = nudge * control.scale;
    if (control.kind == Control::Kind::ratio) {
        std::vector<double> ratios = point.ratios;
        ratios[control.index] += step;
        probes.set_ratios(lane, ratios);
    } else {
        const Complex change = control.kind == Control::Kind::real ? Complex(step, 0) : Complex(0, step);
        probes.probe_output(lane, control.index, point.dispatch[control.index] + change);
    }
}

/// Turns negative curvature over, which keeps the step's length where the problem is not convex.
Eigen::MatrixXd inverse_root(const Eigen::MatrixXd& hessian, double least_scale) {
    const auto size = hessian.rows();
    Eigen::MatrixXd root = Eigen::MatrixXd::Identity(size + 1, size + 1);
    if (size > 0) {
        const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> eigen(hessian);
        const double floor = least_curvature * std::max(eigen.eigenvalues().cwiseAbs().maxCoeff(), least_scale);
        for (Eigen::Index k = 0; k < size; ++k) {
            const double curvature = std::max(std::abs(eigen.eigenvalues()[k]), floor);
            root.col(k).head(size) = eigen.eigenvectors().col(k) / std::sqrt(curvature);
        }
    }
    return root;
}

} // namespace

std::vector<Control> free_controls(const Problem& problem, const Case& data) {
    std::vector<Control> controls;
    for (int k = 0; k < std::ssize(data.capability); ++k) {
        const Capability& set = data.capability[k];
        if (set.apparent > 0 && set.min_real < set.max_real) {
            controls.push_back({Control::Kind::real, k, set.apparent});
        }
        if (set.apparent > 0) {
            controls.push_back({Control::Kind::reactive, k, set.apparent});
        }
    }
    for (int r = 0; r < std::ssize(problem.regulators); ++r) {
        controls.push_back({Control::Kind::ratio, r, ratio_scale});
    }
    return controls;
}

Eigen::VectorXd lagrangian_gradient(const std::vector<Control>& controls, const CaseBatch& batch, int lane) {
    const std::vector<double> by_ratio = batch.ratio_gradients(lane);
    Eigen::VectorXd gradient(controls.size());
    for (Eigen::Index i = 0; i < gradient.size(); ++i) {
        const auto& [kind, index, scale] = controls[i];
        gradient[i] = scale * (kind == Control::Kind::ratio  ? by_ratio[index]
                               : kind == Control::Kind::real ? batch.gradient(lane, index).real()
                                                             : batch.gradient(lane, index).imag());
    }
    return gradient;
}

LocalModel build_local_model(const CaseBatch& batch, int lane, CaseBatch& probes) {
    const Case& data = batch.data(lane);
    const OperatingPoint point = point_of(batch, lane);
    const std::vector<Complex> leg_voltages = batch.flow().leg_voltages(lane);
    LocalModel model;
    model.controls = free_controls(batch.problem(), data);
    model.price = data.source_cost + data.loss_cost;
    model.multiplier_sum = total_size(point.multipliers);
    const int size = static_cast<int>(model.controls.size());
    const int limits = static_cast<int>(batch.problem().limits.size());
    model.jacobian.setZero(limits, size);
    Eigen::MatrixXd differences = Eigen::MatrixXd::Zero(size, size);
    Eigen::VectorXd gradient;
    std::vector<double> squares(limits);

    probes.flow().pin_responses(leg_voltages);
    // Column -1 is the point itself.
    for (int first = -1; first < size; first += probes.width()) {
        const int count = std::min(probes.width(), size - first);
        for (int probe = 0; probe < count; ++probe) {
            probes.load(probe, data);
            probes.flow().restart(probe, leg_voltages);
            apply(point, probes, probe);
            if (first + probe >= 0) {
                nudge_control(model.controls[first + probe], point, probes, probe);
            }
        }
        probes.solve_flow({.tolerance = 1e-9});
        probes.solve_adjoint({.tolerance = 1e-8});
        const auto square = [&](int probe, int k) { return probes.magnitude(probe, k) * probes.magnitude(probe, k); };
        if (first < 0) {
            gradient = lagrangian_gradient(model.controls, probes, 0);
            for (int k = 0; k < limits; ++k) {
                squares[k] = square(0, k);
            }
        }
        for (int probe = first < 0 ? 1 : 0; probe < count; ++probe) {
            if (probes.converged(probe)) {
                differences.col(first + probe) =
                    (lagrangian_gradient(model.controls, probes, probe) - gradient) / nudge;
                for (int k = 0; k < limits; ++k) {
                    model.jacobian(k, first + probe) = (square(probe, k) - squares[k]) / (2 * nudge);
                }
            }
        }
    }
    if (!differences.allFinite()) {
        differences.setZero();
    }
    model.root = inverse_root((differences + differences.transpose()) / 2, batch.loss_cost(lane) * 1e-3);
    return model;
}

std::shared_ptr<const LocalModel> reference_model(const Problem& problem, const FlowModel& flow,
                                                  const Case& reference) {
    const auto factor = reference.settings ? FlowBatch::Factor::by_lane : FlowBatch::Factor::shared;
    CaseBatch batch(problem, flow, factor);
    CaseBatch probes(problem, flow, factor);
    batch.load(0, reference);
    batch.solve_flow();
    return batch.converged(0) ? std::make_shared<const LocalModel>(build_local_model(batch, 0, probes)) : nullptr;
}

} // namespace voltcone
