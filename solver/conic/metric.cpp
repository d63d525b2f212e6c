#include "solver/conic/metric.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace voltcone {
namespace {

constexpr double gamma_scale = 1.1;
/// A section's resistance in the metric is at least these shares of its own impedance and of that from the source.
constexpr double least_of_impedance = 0.02;
constexpr double least_of_path = 1e-3;
/// Factors on the curvature of the losses. The loose limits share theirs, and n tight ones divide theirs by sqrt(n).
constexpr double output_weight = 3;
constexpr double loose_weight = 0.1;
constexpr double tight_weight = 30;
constexpr double least_steepness = 1e-6;

struct Path {
    double resistance = 0;
    double impedance = 0;
};

/// The section's own part: the mean over its currents of the drop that each causes in its own coordinate.
Path own_path(const Section& section) {
    Path path;
    const auto count = std::ssize(section.coordinates);
    for (int k = 0; k < count; ++k) {
        const Complex z = -section.voltage(k, section.input_size() + k);
        path.resistance += z.real() / static_cast<double>(count);
        path.impedance += std::abs(z) / static_cast<double>(count);
    }
    return path;
}

/// Roughly how fast a form changes with the currents that are drawn, where it binds. `upstream` is the impedance
/// through which they move the section's inputs.
double steepness(const Product& term, int inputs, double upstream) {
    const auto size = [&](const Form& form) { return form.head(inputs).norm(); };
    const auto rate = [&](const Form& form) { return form.tail(form.size() - inputs).norm() + upstream * size(form); };
    if (term.left == term.right) {
        return 2 * std::sqrt(std::abs(term.weight)) * rate(term.left);
    }
    return std::abs(term.weight) * (size(term.left) * rate(term.right) + size(term.right) * rate(term.left));
}

std::vector<double> limit_curvatures(const Problem& problem, const FeederTree& tree, const std::vector<Path>& paths) {
    std::vector<double> curvatures;
    std::vector<double> of_voltages;
    for (std::size_t k = 0; k < tree.limits.size(); ++k) {
        const Path& path = paths[tree.limits[k].section];
        double slope = problem.limits[k].form ? least_steepness : 2 * path.impedance;
        for (const Product& term : tree.products[k]) {
            const Section& section = tree.sections[term.section];
            const double upstream = section.parent == none ? 0 : paths[section.parent].impedance;
            slope = std::max(slope, steepness(term, section.input_size(), upstream));
        }
        curvatures.push_back(2 * path.resistance / (slope * slope));
        if (!problem.limits[k].form) {
            of_voltages.push_back(curvatures.back());
        }
    }
    if (!of_voltages.empty()) {
        std::ranges::sort(of_voltages);
        for (double& weight : curvatures) {
            weight = std::min(weight, 100 * of_voltages[of_voltages.size() / 2]);
        }
    }
    return curvatures;
}

/// A reflection that takes u to a multiple of e1, so that its other columns lie across u.
class Reflection {
  public:
    Reflection(const Complex* u, int size) : size_(size) {
        double square = 0;
        for (int i = 0; i < size; ++i) {
            normal_[i] = u[i];
            square += std::norm(u[i]);
        }
        const double first = std::sqrt(std::norm(u[0]));
        const double length = std::sqrt(square);
        normal_[0] += first > 0 ? u[0] * (length / first) : length;
        factor_ = 1 / (length * (length + first));
        inverse_square_ = 1 / square;
    }

    double inverse_square() const { return inverse_square_; }

    void reflect(Complex* vector) const {
        Complex along;
        for (int i = 0; i < size_; ++i) {
            along += std::conj(normal_[i]) * vector[i];
        }
        for (int i = 0; i < size_; ++i) {
            vector[i] -= normal_[i] * (along * factor_);
        }
    }

  private:
    std::array<Complex, max_section_size> normal_;
    int size_;
    double factor_;
    double inverse_square_;
};

} // namespace

Stiffness feeder_stiffness(const Problem& problem, const FeederTree& tree) {
    Stiffness stiffness;
    stiffness.gamma = gamma_scale / std::sqrt(static_cast<double>(tree.sections.size()));
    std::vector<Path> paths; // From the source.
    std::vector<double> resistances;
    double farthest = 0; // These two are over the sections that have directions across their voltage.
    double total = 0;
    for (const Section& section : tree.sections) {
        const Path own = own_path(section);
        Path path = section.parent == none ? Path{0, 1e-6} : paths[section.parent];
        path.impedance += own.impedance;
        const double r = std::max({own.resistance, least_of_impedance * own.impedance, least_of_path * path.impedance});
        path.resistance += r;
        paths.push_back(path);
        resistances.push_back(r);
        stiffness.currents.push_back(std::sqrt(stiffness.gamma / r));
        stiffness.lossless.push_back(1 - own.resistance / r);
        if (section.input_size() > 1) {
            farthest = std::max(farthest, path.resistance);
            total += r;
        }
    }
    for (const double r : resistances) {
        stiffness.across.push_back(std::sqrt(stiffness.gamma * farthest * total / r));
    }
    stiffness.limits = limit_curvatures(problem, tree, paths);
    for (const int inverter : problem.inverters) {
        const std::vector<int>& legs = problem.network.devices[inverter].legs;
        const double r = legs.empty() ? 1 : paths[tree.legs[legs.front()].section].resistance;
        stiffness.outputs.push_back(output_weight * r / static_cast<double>(std::max<std::size_t>(legs.size(), 1)));
    }
    return stiffness;
}

std::vector<double> loose_weights(const Stiffness& stiffness) {
    std::vector<double> weights = stiffness.limits;
    for (double& weight : weights) {
        weight *= loose_weight / static_cast<double>(weights.size());
    }
    return weights;
}

std::vector<double> limit_weights(const Stiffness& stiffness, const Linearisation& centre,
                                  const std::vector<double>& multipliers, double cost_unit) {
    std::vector<double> weights = loose_weights(stiffness);
    std::vector<std::size_t> binding;
    for (std::size_t k = 0; k < weights.size(); ++k) {
        const RangeCost cost = centre.data.range_costs.empty() ? RangeCost{} : centre.data.range_costs[k];
        weights[k] = std::max(weights[k], std::sqrt(weights[k] * cost.curvature / cost_unit));
        // Beyond its band a voltage has a price, but is free to move.
        const double own = multipliers[k] - (centre.passed_slopes.empty() ? 0 : centre.passed_slopes[k]);
        const bool is_held = own != 0 && std::abs(std::abs(own) - cost.slope) > 1e-6 * cost.slope;
        if (is_held || centre.ranges[k] < centre.data.low[k] || centre.ranges[k] > centre.data.high[k]) {
            binding.push_back(k);
        }
    }
    for (const std::size_t k : binding) {
        weights[k] = stiffness.limits[k] * tight_weight / std::sqrt(static_cast<double>(binding.size()));
    }
    return weights;
}

Metric::Metric(const Stiffness& stiffness, const ConicProgram& program, const Linearisation& centre,
               const std::vector<double>& weights)
    : stiffness_(stiffness), program_(program), centre_(centre.state) {
    const Complex* x = centre_.data();
    for (int b = 0; b < std::ssize(program.blocks); ++b) {
        add_block(program.blocks[b], b, x);
        x += program.blocks[b].size;
    }
    for (const double weight : weights) {
        scales_.push_back(1 / std::sqrt(weight));
    }
    for (const int output : program.costed_outputs) {
        scales_.push_back(1 / std::sqrt(stiffness.outputs[output]));
    }
    for (const double weight : stiffness.outputs) {
        scales_.insert(scales_.end(), 2, 1 / std::sqrt(weight));
    }
}

void Metric::add_block(const ConicProgram::Block& block, int section, const Complex* centre) {
    const Reflection reflection(centre, block.inputs);
    const double along = 1 / std::sqrt(stiffness_.gamma);
    std::array<Complex, max_section_size> across;
    for (const Form& probe : block.probes) {
        Complex at_centre;
        for (int i = 0; i < block.size; ++i) {
            at_centre += probe(i) * centre[i];
            across[i] = std::conj(probe(i));
        }
        reflection.reflect(across.data());
        for (int i = 0; i < block.size; ++i) {
            const double length = i < block.inputs ? stiffness_.across[section] : stiffness_.currents[section];
            const Complex entry = i == 0 ? at_centre * along : std::conj(across[i]) * length;
            probes_.push_back(entry.real());
            probes_.push_back(entry.imag());
        }
    }
}

void Metric::transform(std::vector<Complex>& states) const {
    const double root_gamma = std::sqrt(stiffness_.gamma);
    const Complex* centre = centre_.data();
    Complex* x = states.data();
    for (std::size_t b = 0; b < program_.blocks.size(); ++b) {
        const ConicProgram::Block& block = program_.blocks[b];
        const Reflection reflection(centre, block.inputs);
        Complex along;
        for (int i = 0; i < block.inputs; ++i) {
            along += std::conj(centre[i]) * x[i] * reflection.inverse_square();
        }
        reflection.reflect(x);
        x[0] = along * root_gamma;
        for (int i = 1; i < block.size; ++i) {
            x[i] = i < block.inputs ? x[i] / stiffness_.across[b] : (x[i] - centre[i] * along) / stiffness_.currents[b];
        }
        centre += block.size;
        x += block.size;
    }
}

} // namespace voltcone
