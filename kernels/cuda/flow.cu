// The power flow, its adjoint and the bound with a thread per lane. Compiled, but not yet launched by the program.
#include "kernels/cuda/lanes.hpp"
#include "kernels/flow/bound.hpp"

namespace voltcone::kernels::cuda {

__global__ void factor(Circuit circuit, double* values) {
    factor_circuit(this_lane(), circuit, values);
}

__global__ void flow(Circuit circuit, FlowState state, Iteration iteration) {
    circuit.by_lane ? solve_flow<true>(this_lane(), circuit, state, iteration)
                    : solve_flow<false>(this_lane(), circuit, state, iteration);
}

__global__ void measure(Circuit circuit, FlowState state, LimitState limits) {
    measure_limits(this_lane(), circuit, state, limits);
}

__global__ void adjoint(Circuit circuit, FlowState state, AdjointState duals, Iteration iteration) {
    circuit.by_lane ? solve_adjoint<true>(this_lane(), circuit, state, duals, iteration)
                    : solve_adjoint<false>(this_lane(), circuit, state, duals, iteration);
}

__global__ void bound(Circuit circuit, FlowState state, AdjointState duals, BoundState proof) {
    circuit.by_lane ? evaluate_bound<true>(this_lane(), circuit, state, duals, proof)
                    : evaluate_bound<false>(this_lane(), circuit, state, duals, proof);
}

__global__ void narrow(Circuit circuit, FlowState state, BoundState proof, const double* room) {
    narrow_ranges(this_lane(), circuit, state, proof, room);
}

} // namespace voltcone::kernels::cuda
