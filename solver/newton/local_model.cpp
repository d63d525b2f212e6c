#include "solver/newton/local_model.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <tuple>

namespace voltcone {
namespace {

constexpr double nudge = 1e-2;
constexpr double ratio_scale = 0.1;
constexpr double least_curvature = 1e-6; // As a share of the greatest.
constexpr double reference_digits = 3;   // More than the cases that share a model have in common with it.

/// Such costs do not vanish with the price, so the curvature must not either: the step would be lost in rounding.
bool has_own_costs(const Case& data) {
    return !data.output_costs.empty() || !data.limit_costs.empty();
}

void add_square(const double* values, double weight, Eigen::MatrixXd& sum) {
    const Eigen::Map<const Eigen::VectorXd> vector(values, sum.rows());
    for (Eigen::Index j = 0; j < sum.cols(); ++j) {
        sum.col(j) += weight * vector[j] * vector;
    }
}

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
void set_hessian(LocalModel& model, const Eigen::MatrixXd& hessian, double least_scale) {
    const auto size = hessian.rows();
    model.hessian.setZero(size, size);
    model.root.setIdentity(size + 1, size + 1);
    if (size == 0) {
        return;
    }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> eigen(hessian);
    const double floor = least_curvature * std::max(eigen.eigenvalues().cwiseAbs().maxCoeff(), least_scale);
    for (Eigen::Index k = 0; k < size; ++k) {
        const double curvature = std::max(std::abs(eigen.eigenvalues()[k]), floor);
        model.root.col(k).head(size) = eigen.eigenvectors().col(k) / std::sqrt(curvature);
        add_square(eigen.eigenvectors().col(k).data(), curvature, model.hessian);
    }
}

/// Lists the forms, and returns the number of their probes.
int list_forms(const std::vector<VoltageLimit>& limits, LocalModel& model) {
    int probes = 0;
    for (int k = 0; k < std::ssize(limits); ++k) {
        if (limits[k].form) {
            model.forms.emplace_back(k, probes);
            probes += static_cast<int>(limits[k].form->probes.size());
        }
    }
    return probes;
}

/// What the model's rows are the derivatives of: half the square of each limit, then the parts of the probes.
Eigen::VectorXd quantities(const LocalModel& model, const CaseBatch& batch, int lane) {
    const auto limits = static_cast<int>(model.jacobian.rows());
    Eigen::VectorXd values(limits + model.probe_jacobian.rows());
    for (int k = 0; k < limits; ++k) {
        values[k] = batch.square(lane, k) / 2;
    }
    for (int p = 0; 2L * p < model.probe_jacobian.rows(); ++p) {
        values[limits + 2 * p] = batch.flow().probe(lane, p).real();
        values[limits + 2 * p + 1] = batch.flow().probe(lane, p).imag();
    }
    return values;
}

void set_slopes(LocalModel& model, int control, const Eigen::VectorXd& slopes) {
    model.jacobian.col(control) = slopes.head(model.jacobian.rows());
    if (model.probe_jacobian.rows() > 0) { // Eigen would offset a null pointer.
        model.probe_jacobian.col(control) = slopes.tail(model.probe_jacobian.rows());
    }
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

bool covers(const LocalModel& model, const Problem& problem, const Case& data) {
    const std::vector<Control> needed = free_controls(problem, data);
    const auto before = [](const Control& a, const Control& b) {
        return std::tuple(a.kind == Control::Kind::ratio, a.index, a.kind) <
               std::tuple(b.kind == Control::Kind::ratio, b.index, b.kind);
    };
    return std::includes(model.controls.begin(), model.controls.end(), needed.begin(), needed.end(), before);
}

double curvature_for(const LocalModel& model, const Case& data) {
    const double price = data.source_cost + data.loss_cost;
    return model.price == price ? 1 : std::max(price / model.price, has_own_costs(data) ? 1e-2 : 0);
}

bool suits(const LocalModel& model, const Case& data, std::span<const Multiplier> multipliers) {
    const double price = data.source_cost + data.loss_cost;
    if (model.price * price <= 0 && model.price != price) {
        return false;
    }
    const double floor = std::abs(price) + 1e-9;
    const double ratio =
        (floor + total_size(multipliers)) / (floor + model.multiplier_sum * curvature_for(model, data));
    return ratio <= 3 && ratio >= 1.0 / 3;
}

void form_slopes(const LocalModel& model, const LimitForm& form, int first_probe, const CaseBatch& batch, int lane,
                 double* slopes) {
    Eigen::Map<Eigen::RowVectorXd> sum(slopes, model.jacobian.cols());
    sum.setZero();
    const auto add = [&](Eigen::Index probe, Complex along) {
        sum += along.real() / 2 * model.probe_jacobian.row(2 * probe) +
               along.imag() / 2 * model.probe_jacobian.row(2 * probe + 1);
    };
    for (const FormTerm& term : form.terms) {
        add(first_probe + term.first, std::conj(term.weight) * batch.flow().probe(lane, first_probe + term.second));
        add(first_probe + term.second, term.weight * batch.flow().probe(lane, first_probe + term.first));
    }
}

void add_form_curvature(const LocalModel& model, const LimitForm& form, int first_probe, double price, double quadratic,
                        const double* slopes, Eigen::MatrixXd& hessian) {
    for (const FormTerm& term : form.terms) {
        if (price > 0 && term.first == term.second && term.weight.real() > 0) {
            for (const int part : {0, 1}) {
                add_square(model.probe_jacobian.row(2 * (first_probe + term.first) + part).data(),
                           2 * price * term.weight.real(), hessian);
            }
        }
    }
    if (quadratic > 0) {
        add_square(slopes, 8 * quadratic, hessian);
    }
}

Eigen::MatrixXd root_of_inverse(const Eigen::MatrixXd& hessian) {
    // Gram-Schmidt on the unit vectors, in the Hessian's inner product.
    const auto size = hessian.rows();
    Eigen::MatrixXd root = Eigen::MatrixXd::Identity(size + 1, size + 1);
    for (Eigen::Index k = 0; k < size; ++k) {
        double square = hessian(k, k);
        for (Eigen::Index j = 0; j < k; ++j) {
            const double along = hessian.col(k).head(j + 1).dot(root.col(j).head(j + 1));
            root.col(k).head(j + 1) -= along * root.col(j).head(j + 1);
            square -= along * along;
        }
        root.col(k) /= std::sqrt(std::max(square, 1e-12 * hessian(k, k)));
    }
    return root;
}

namespace {

/// Sets the Jacobians, and returns the differences of the Lagrangian's gradient, less the forms' own curvature.
Eigen::MatrixXd take_differences(LocalModel& model, const CaseBatch& batch, int lane, CaseBatch& probes,
                                 const FlowOptions& flow, const FlowOptions& adjoint) {
    const OperatingPoint point = point_of(batch, lane);
    const int size = static_cast<int>(model.controls.size());
    Eigen::MatrixXd differences = Eigen::MatrixXd::Zero(size, size);
    Eigen::VectorXd gradient;
    Eigen::VectorXd values;
    std::vector<double> form_prices;

    probes.flow().pin_responses(batch.flow().leg_voltages(lane));
    // Column -1 is the point itself.
    for (int first = -1; first < size; first += probes.width()) {
        const int count = std::min(probes.width(), size - first);
        for (int probe = 0; probe < count; ++probe) {
            probes.load(probe, batch.data(lane));
            probes.start_from(probe, batch, lane);
            apply(point, probes, probe);
            if (first + probe >= 0) {
                nudge_control(model.controls[first + probe], point, probes, probe);
            }
        }
        probes.solve_flow(flow);
        probes.solve_adjoint(adjoint);
        if (first < 0) {
            gradient = lagrangian_gradient(model.controls, probes, 0);
            values = quantities(model, probes, 0);
            for (const auto& [limit, first_probe] : model.forms) {
                form_prices.push_back(probes.limit_price(0, limit));
            }
        }
        for (int probe = first < 0 ? 1 : 0; probe < count; ++probe) {
            if (probes.converged(probe)) {
                differences.col(first + probe) =
                    (lagrangian_gradient(model.controls, probes, probe) - gradient) / nudge;
                set_slopes(model, first + probe, (quantities(model, probes, probe) - values) / nudge);
            }
        }
    }
    Eigen::MatrixXd of_forms = Eigen::MatrixXd::Zero(size, size);
    for (std::size_t f = 0; f < model.forms.size(); ++f) {
        const auto [limit, first_probe] = model.forms[f];
        add_form_curvature(model, *batch.problem().limits[limit].form, first_probe, form_prices[f],
                           batch.limit_cost(lane, limit).quadratic, model.jacobian.row(limit).data(), of_forms);
    }
    return differences - of_forms;
}

LocalModel build_model(const CaseBatch& batch, int lane, CaseBatch& probes, const FlowOptions& flow,
                       const FlowOptions& adjoint) {
    const Case& data = batch.data(lane);
    const std::vector<VoltageLimit>& limits = batch.problem().limits;
    LocalModel model;
    model.controls = free_controls(batch.problem(), data);
    model.price = data.source_cost + data.loss_cost;
    model.multiplier_sum = total_size(batch.multipliers(lane));
    model.jacobian.setZero(std::ssize(limits), std::ssize(model.controls));
    model.probe_jacobian.setZero(2L * list_forms(limits, model), std::ssize(model.controls));
    Eigen::MatrixXd differences = take_differences(model, batch, lane, probes, flow, adjoint);
    if (!differences.allFinite()) {
        differences.setZero();
    }
    model.steepness = model.jacobian.rowwise().norm();
    const double own_stakes = has_own_costs(data) ? stakes_of(batch.problem(), data) : 0;
    set_hessian(model, (differences + differences.transpose()) / 2,
                std::max(batch.loss_cost(lane) * 1e-3, own_stakes / 10));
    return model;
}

} // namespace

LocalModel build_local_model(const CaseBatch& batch, int lane, CaseBatch& probes) {
    return build_model(batch, lane, probes, {.tolerance = 1e-9}, {.tolerance = 1e-8});
}

std::shared_ptr<const LocalModel> reference_model(const Problem& problem, const FlowModel& flow,
                                                  const Case& reference) {
    const auto factor = reference.settings ? FlowBatch::Factor::by_lane : FlowBatch::Factor::shared;
    CaseBatch batch(problem, flow, factor);
    CaseBatch probes(problem, flow, factor);
    batch.load(0, reference);
    batch.solve_flow({.tolerance = 1e-9});
    if (!batch.converged(0)) {
        return nullptr;
    }
    batch.solve_adjoint({.tolerance = 1e-6});
    if (!reference.droops.empty()) { // They converge at a pace of their own.
        return std::make_shared<const LocalModel>(build_local_model(batch, 0, probes));
    }
    // Every probe makes the same few sweeps from the same start, so what that start lacks cancels in the differences.
    const FlowOptions rough{.tolerance = 0, .max_iterations = flow.iterations_for(reference_digits), .enough = nudge};
    return std::make_shared<const LocalModel>(build_model(batch, 0, probes, rough, rough));
}

} // namespace voltcone
