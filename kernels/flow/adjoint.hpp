// The adjoint of the power flow, in the symbols of power_flow.hpp.
//
// It finds the multipliers w of the network's equations at which the Lagrangian of
//     (source cost + loss cost) P_source - (loss cost) sum Re(U conj I) + sum mu |W|^2,     W the voltage of a limit,
// is stationary. With omega = c^T w, a leg's power then has the price nu = conj(omega / U) - loss cost.
#pragma once

#include "kernels/flow/power_flow.hpp"

namespace voltcone::kernels {

/// The right-hand side that the sources and the limits give.
template <class Team>
void drive_adjoint(const Team& team, const Circuit circuit, const FlowState flow, const AdjointState adjoint) {
    using L = typename Team::Lane;
    each(
        team, circuit.pattern.size, VOLTCONE_STEP(int k) { store_complex(lanes, adjoint.node, k, Cx<L>{}); });
    once(
        team, VOLTCONE_STEP() {
            const auto cost = lanes.load(adjoint.costs, 0) + lanes.load(adjoint.costs, 1);
            for (int s = 0; s < circuit.source_count; ++s) {
                Cx<L> sum = -load_complex(lanes, flow.source_current, s);
                for (int c = circuit.sources[s].first_coupling; c < circuit.sources[s].end_coupling; ++c) {
                    sum = plus_product(
                        sum, conj(broadcast_complex<L>(circuit.couplings[c].y_transposed, 0)),
                        load_complex(lanes, flow.voltage, circuit.sources[circuit.couplings[c].other].node));
                }
                add_complex(lanes, adjoint.node, circuit.sources[s].node, sum * cost);
            }
        });
    in_order(
        team, circuit.limit_waves, circuit.limit_count, VOLTCONE_STEP(int k) {
            const auto mu = lanes.load(adjoint.multipliers, k);
            if (!L::any(mu != typename L::Real{})) {
                return;
            }
            if (const LimitData& limit = circuit.limits[k]; limit.form >= 0) {
                drive_form(lanes, circuit.forms, circuit.forms.forms[limit.form], flow, mu, adjoint.node);
            } else {
                inject(lanes, circuit.pattern, adjoint.node, limit.nodes,
                       across(lanes, flow.voltage, limit.nodes) * (mu * L::all(-2 * limit.per_base_squared)));
            }
        });
}

template <bool ByLane, class Team>
void sweep_adjoint(const Team& team, const Circuit circuit, const FlowState flow, const AdjointState adjoint,
                   const Iteration iteration) {
    using L = typename Team::Lane;
    drive_adjoint(team, circuit, flow, adjoint);
    in_order(
        team, circuit.leg_waves, circuit.leg_count, VOLTCONE_STEP(int d) {
            const LegData& leg = circuit.legs[d];
            const Cx<L> voltage = load_complex(lanes, flow.leg_voltage, d);
            const Cx<L> omega = load_complex(lanes, adjoint.leg, d);
            const auto u = safe_norm(voltage);
            const Cx<L> gross = conj(omega) * voltage * (L::all(1) / u);
            const auto response = leg_response<L>(circuit, flow, d, u);
            const auto slope = dot(gross - real_valued<L>(lanes.load(adjoint.costs, 1)),
                                   by_parts(rated_power(lanes, flow, leg), response.slope));
            const Cx<L> fresh = gross * leg_current(lanes, circuit, flow, d) -
                                voltage * (slope * L::all(2 * leg.per_rated_squared)) +
                                conj(broadcast_complex<L>(leg.stabiliser, 0)) * omega;
            const Cx<L> injection =
                select<L>(is_pending(lanes, iteration), fresh, load_complex(lanes, adjoint.leg_injection, d));
            store_complex(lanes, adjoint.leg_injection, d, injection);
            inject(lanes, circuit.pattern, adjoint.node, leg.nodes, injection);
        });
    solve_in_place<true>(team, circuit.pattern, Coefficients<Team, ByLane>{team, circuit.factor}, adjoint.node);
    end_sweep(team, circuit, iteration, adjoint.node, adjoint.leg);
}

template <class Team>
void add_up_gradients(const Team& team, const Circuit circuit, const FlowState flow, const AdjointState adjoint) {
    using L = typename Team::Lane;
    in_order(
        team, circuit.leg_waves, circuit.leg_count,
        VOLTCONE_STEP(int d) { store_complex(lanes, adjoint.gradient, circuit.legs[d].device, Cx<L>{}); });
    in_order(
        team, circuit.leg_waves, circuit.leg_count, VOLTCONE_STEP(int d) {
            const LegData& leg = circuit.legs[d];
            const Cx<L> voltage = load_complex(lanes, flow.leg_voltage, d);
            const auto u = safe_norm(voltage);
            const Cx<L> price = conj(load_complex(lanes, adjoint.leg, d)) * voltage * (L::all(1) / u) -
                                real_valued<L>(lanes.load(adjoint.costs, 1));
            const auto response = leg_response<L>(circuit, flow, d, u);
            add_complex(lanes, adjoint.gradient, leg.device, by_parts(price, response.factor) * L::all(leg.share));
        });
}

template <bool ByLane, class Team>
void solve_adjoint(const Team& team, const Circuit& circuit, const FlowState& flow, const AdjointState& adjoint,
                   const Iteration& iteration) {
    start_iteration(team, iteration);
    for (auto running = running_lanes(team, iteration.pending); running.any;
         running = running_lanes(team, iteration.pending)) {
        sweep_adjoint<ByLane>(running.team, circuit, flow, adjoint, iteration);
    }
    add_up_gradients(team, circuit, flow, adjoint);
}

} // namespace voltcone::kernels
