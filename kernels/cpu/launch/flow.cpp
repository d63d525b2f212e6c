#include "kernels/cpu/lanes.hpp"
#include "kernels/flow/bound.hpp"

namespace voltcone::kernels::VOLTCONE_ISA {
namespace {

constexpr Lanes<double> lanes;

class CpuFlow final : public FlowKernels {
  public:
    void factor(const Circuit& circuit, double* values) const override { factor_circuit(lanes, circuit, values); }

    void flow(const Circuit& circuit, const FlowState& state, const Iteration& iteration) const override {
        circuit.by_lane ? solve_flow<true>(lanes, circuit, state, iteration)
                        : solve_flow<false>(lanes, circuit, state, iteration);
    }

    void measure(const Circuit& circuit, const FlowState& state, const LimitState& limits) const override {
        measure_limits(lanes, circuit, state, limits);
    }

    void adjoint(const Circuit& circuit, const FlowState& state, const AdjointState& duals,
                 const Iteration& iteration) const override {
        circuit.by_lane ? solve_adjoint<true>(lanes, circuit, state, duals, iteration)
                        : solve_adjoint<false>(lanes, circuit, state, duals, iteration);
    }

    void bound(const Circuit& circuit, const FlowState& state, const AdjointState& duals,
               const BoundState& proof) const override {
        circuit.by_lane ? evaluate_bound<true>(lanes, circuit, state, duals, proof)
                        : evaluate_bound<false>(lanes, circuit, state, duals, proof);
    }

    void narrow(const Circuit& circuit, const FlowState& state, const BoundState& proof,
                const double* room) const override {
        narrow_ranges(lanes, circuit, state, proof, room);
    }
};

// It is made at compile time, as no code of this file may run on a processor that lacks its instructions.
constexpr CpuFlow flow;

} // namespace

extern const FlowKernels* const flow_kernels;
const FlowKernels* const flow_kernels = &flow;

} // namespace voltcone::kernels::VOLTCONE_ISA
