// The power flow, its adjoint and the bound on a device.
#include "kernels/cuda/team.hpp"
#include "kernels/flow/bound.hpp"

namespace voltcone::kernels::VOLTCONE_SYSTEM {
namespace {

class DeviceFlow final : public FlowKernels {
  public:
    explicit DeviceFlow(int width) : width_(width) {}

    void factor(const Circuit& circuit, double* values) const override {
        Call call({values});
        factor_circuit(team(call, circuit), circuit, values);
        call.finish();
    }

    void flow(const Circuit& circuit, const FlowState& state, const Iteration& iteration) const override {
        Call call({iteration.pending, iteration.change, iteration.count});
        const Team all = team(call, circuit, state);
        circuit.by_lane ? solve_flow<true>(all, circuit, state, iteration)
                        : solve_flow<false>(all, circuit, state, iteration);
        call.finish();
    }

    void measure(const Circuit& circuit, const FlowState& state, const LimitState& limits) const override {
        Call call({limits.magnitude, limits.violation});
        measure_limits(team(call, circuit, state), circuit, state, limits);
        call.finish();
    }

    void adjoint(const Circuit& circuit, const FlowState& state, const AdjointState& duals,
                 const Iteration& iteration) const override {
        Call call({iteration.pending, iteration.change, iteration.count});
        use(call, duals);
        const Team all = team(call, circuit, state);
        circuit.by_lane ? solve_adjoint<true>(all, circuit, state, duals, iteration)
                        : solve_adjoint<false>(all, circuit, state, duals, iteration);
        call.finish();
    }

    void bound(const Circuit& circuit, const FlowState& state, const AdjointState& duals,
               const BoundState& proof) const override {
        Call call({proof.extra.pairs, proof.extra.blocks, proof.extra.nodes, proof.extra.gradients});
        use(call, duals);
        use(call, proof);
        const Team all = team(call, circuit, state);
        circuit.by_lane ? evaluate_bound<true>(all, circuit, state, duals, proof)
                        : evaluate_bound<false>(all, circuit, state, duals, proof);
        call.finish();
    }

    void narrow(const Circuit& circuit, const FlowState& state, const BoundState& proof,
                const double* room) const override {
        Call call({room});
        use(call, proof);
        narrow_ranges(team(call, circuit, state), circuit, state, proof, room);
        call.finish();
    }

  private:
    static void use(const Call& call, const AdjointState& duals) {
        call.use({duals.costs, duals.multipliers, duals.node, duals.leg, duals.leg_injection, duals.gradient});
    }

    static void use(const Call& call, const BoundState& proof) {
        call.use({proof.stiffness, proof.leg_dual, proof.secant, proof.range, proof.price, proof.matrix, proof.vector,
                  proof.value});
    }

    Team team(Call& call, const Circuit& circuit, const FlowState& state = {}) const {
        const Pattern& pattern = circuit.pattern;
        const Forms& forms = circuit.forms;
        call.use({pattern.start, pattern.rows, pattern.updates, pattern.first_update, pattern.waves.items});
        call.use({circuit.legs, circuit.pieces, circuit.limits, circuit.sources, circuit.couplings, circuit.admittance,
                  circuit.factor, circuit.leg_waves.items, circuit.limit_waves.items});
        call.use({forms.forms, forms.probes, forms.weights, forms.terms, forms.entries});
        call.use({state.power, state.voltage, state.leg_voltage, state.leg_injection, state.source_current,
                  state.totals, state.pinned_pieces, state.probe});
        return {&call, width_, width_};
    }

    int width_;
};

} // namespace

std::shared_ptr<const FlowKernels> make_flow_kernels(int width) {
    return std::make_shared<const DeviceFlow>(width);
}

} // namespace voltcone::kernels::VOLTCONE_SYSTEM
