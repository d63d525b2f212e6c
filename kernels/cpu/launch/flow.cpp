#include "kernels/cpu/lanes.hpp"
#include "kernels/flow/bound.hpp"

namespace voltcone::kernels::VOLTCONE_ISA {
namespace {

constexpr Lanes<double> lanes;

void factor(const Circuit& circuit, double* values) {
    factor_circuit(lanes, circuit, values);
}

void flow(const Circuit& circuit, const FlowState& state, const Iteration& iteration) {
    circuit.by_lane ? solve_flow<true>(lanes, circuit, state, iteration)
                    : solve_flow<false>(lanes, circuit, state, iteration);
}

void measure(const Circuit& circuit, const FlowState& state, const LimitState& limits) {
    measure_limits(lanes, circuit, state, limits);
}

void adjoint(const Circuit& circuit, const FlowState& state, const AdjointState& duals, const Iteration& iteration) {
    circuit.by_lane ? solve_adjoint<true>(lanes, circuit, state, duals, iteration)
                    : solve_adjoint<false>(lanes, circuit, state, duals, iteration);
}

void bound(const Circuit& circuit, const FlowState& state, const AdjointState& duals, const BoundState& proof) {
    circuit.by_lane ? evaluate_bound<true>(lanes, circuit, state, duals, proof)
                    : evaluate_bound<false>(lanes, circuit, state, duals, proof);
}

void narrow(const Circuit& circuit, const FlowState& state, const BoundState& proof, const double* room) {
    narrow_ranges(lanes, circuit, state, proof, room);
}

} // namespace

extern const FlowKernels flow_kernels;
const FlowKernels flow_kernels{factor, flow, measure, adjoint, bound, narrow};

} // namespace voltcone::kernels::VOLTCONE_ISA
