// The feeder metric: the scaling under which ADMM takes tens of iterations rather than thousands.
//
// A block is X = T Y T^H. The columns of T are a power flow's x over sqrt(gamma); the voltage directions across its u,
// at a stiffness sigma; and the currents, at the section's resistance r. Near the optimum the primal is then about
// gamma e1 e1^H and the dual about gamma (1 - e1 e1^H). Costs are taken to be scaled so that losses have a price of 1.
#pragma once

#include "kernels/memory.hpp"

#include "model/formulation/leg_tangents.hpp"

#include <vector>

namespace voltcone {

/// What the metric takes from the network alone.
struct Stiffness {
    double gamma = 1;
    std::vector<double> across;   ///< Per section: the length of T's columns across the voltage,
    std::vector<double> currents; ///< and of those for the currents.
    /// Per section: the share of the resistance in the metric that it does not have, so that a penalty must stand in.
    std::vector<double> lossless;
    std::vector<double> limits;  ///< Per limit: the curvature of the losses in its squared voltage, or its form.
    std::vector<double> outputs; ///< Per inverter: that in its output.
};

Stiffness feeder_stiffness(const Problem& problem, const FeederTree& tree);

/// The weight of each limit in the metric: high for those that seem to bind, and low for the rest.
std::vector<double> limit_weights(const Stiffness& stiffness, const Linearisation& centre,
                                  const std::vector<double>& multipliers, double cost_unit);

/// The low weight for every limit.
std::vector<double> loose_weights(const Stiffness& stiffness);

class Metric {
  public:
    /// `stiffness` and `program` must outlive it.
    Metric(const Stiffness& stiffness, const ConicProgram& program, const Linearisation& centre,
           const std::vector<double>& weights);

    /// Every probe times its block's T, as kernels::MetricData has them.
    const kernels::Buffer<double>& probes() const { return probes_; }
    const kernels::Buffer<double>& scales() const { return scales_; }
    /// Replaces the state x of each block with inverse(T) x.
    void transform(std::vector<Complex>& states) const;

  private:
    void add_block(const ConicProgram::Block& block, int section, const Complex* centre);

    const Stiffness& stiffness_;
    const ConicProgram& program_;
    std::vector<Complex> centre_;
    kernels::Buffer<double> probes_;
    kernels::Buffer<double> scales_;
};

} // namespace voltcone
