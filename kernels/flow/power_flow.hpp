// The AC power flow by current injection, and its adjoint.
//
// Leg d has the voltage U = c^T V, carries I, and draws U conj(I) = S(|U|^2). The network is Y V + sum c I = b.
// The factor is that of Y plus a fixed stabiliser y across each leg, and the flow iterates on J = I - y U.
// The unknowns at a source are deviations from its electromotive force, so that the current of a very stiff source
// keeps its accuracy.
//
// The adjoint finds the multipliers w of the network's equations at which the Lagrangian of
//     (source cost + loss cost) P_source - (loss cost) sum Re(U conj I) + sum mu |W|^2,     W the voltage of a limit,
// is stationary. With omega = c^T w, a leg's power then has the price nu = conj(omega / U) - loss cost.
#pragma once

#include "kernels/flow/forms.hpp"
#include "kernels/flow/response.hpp"
#include "kernels/flow/sparse_lu.hpp"

namespace voltcone::kernels {

template <class L>
VOLTCONE_INLINE Cx<L> across(const L& lanes, const double* x, const NodePair& pair) {
    return load_complex(lanes, x, pair.from) - load_complex(lanes, x, pair.to);
}

template <class L>
VOLTCONE_INLINE void inject(const L& lanes, double* x, const NodePair& pair, Cx<L> value) {
    add_complex(lanes, x, pair.from, value);
    add_complex(lanes, x, pair.to, -value);
}

/// |U|^2, kept from zero so that a dead leg draws no current.
template <class L>
VOLTCONE_INLINE typename L::Real safe_norm(Cx<L> voltage) {
    return L::max(norm(voltage), L::all(1e-24));
}

template <class L>
VOLTCONE_INLINE Cx<L> leg_current(const L& lanes, const Circuit& circuit, const FlowState& flow, int d) {
    return plus_product(load_complex(lanes, flow.leg_injection, d), broadcast_complex<L>(circuit.legs[d].stabiliser, 0),
                        load_complex(lanes, flow.leg_voltage, d));
}

template <class L>
VOLTCONE_INLINE Cx<L> rated_power(const L& lanes, const FlowState& flow, const LegData& leg) {
    return load_complex(lanes, flow.power, leg.device) * L::all(leg.share);
}

template <class L>
VOLTCONE_INLINE ResponsePoint<L> leg_response(const Circuit& circuit, const FlowState& flow, int d,
                                              typename L::Real u) {
    const auto s = u * L::all(circuit.legs[d].per_rated_squared);
    return flow.pinned_pieces != nullptr ? respond<L>(circuit.pieces[flow.pinned_pieces[d]], s)
                                         : respond<L>(circuit.pieces, circuit.legs[d], s);
}

template <class L>
VOLTCONE_KERNEL void factor_circuit(const L& lanes, const Circuit& circuit, double* factor) {
    const Pattern& pattern = circuit.pattern;
    const int drive = pattern.size + 2 * pattern.entries;
    for (int i = 0; i < 2 * (drive + pattern.size); ++i) {
        lanes.store(factor, i, lanes.load(circuit.admittance, i));
    }
    for (int d = 0; d < circuit.leg_count; ++d) {
        const NodePair& pair = circuit.legs[d].nodes;
        const Cx<L> y = broadcast_complex<L>(circuit.legs[d].stabiliser, 0);
        if (pair.from < pattern.size) {
            add_complex(lanes, factor, pair.from, y);
        }
        if (pair.to < pattern.size) {
            add_complex(lanes, factor, pair.to, y);
        }
        if (pair.entry >= 0) {
            add_complex(lanes, factor, pattern.size + pair.entry, -y);
            add_complex(lanes, factor, pattern.size + pattern.entries + pair.entry, -y);
        }
    }
    factor_in_place(lanes, pattern, factor);
}

/// Repeats `sweep(active)`, which updates `x`, until the values across the legs stand still in every pending lane.
/// A lane that is not active keeps its injections, so further sweeps give it the same numbers again.
template <class L, class Sweep>
VOLTCONE_INLINE void iterate_legs(const L& lanes, const Circuit& circuit, const Iteration& iteration, const double* x,
                                  double* leg_values, const Sweep& sweep) {
    using Real = typename L::Real;
    auto active = lanes.load(iteration.pending, 0) > Real{};
    Real count = L::select(active, Real{}, lanes.load(iteration.count, 0));
    Real last = lanes.load(iteration.change, 0);
    for (int k = 0; k < iteration.limit && L::any(active); ++k) {
        sweep(active);
        Real largest{};
        Real sum{};
        for (int d = 0; d < circuit.leg_count; ++d) {
            const Cx<L> before = load_complex(lanes, leg_values, d);
            const Cx<L> after = across(lanes, x, circuit.legs[d].nodes);
            store_complex(lanes, leg_values, d, select<L>(active, after, before));
            largest = L::max(largest, norm(after - before));
            sum = sum + norm(after - before);
        }
        const auto finite = sum < L::all(1e40); // max() hides what is not a number; the sum does not.
        last = L::select(active, L::select(finite, largest, sum), last);
        count = L::select(active, count + L::all(1), count);
        active = active & finite & (largest > L::all(iteration.tolerance * iteration.tolerance));
    }
    lanes.store(iteration.pending, 0, Real{});
    lanes.store(iteration.change, 0, last);
    lanes.store(iteration.count, 0, count);
}

/// Finds the source currents from the deviations in `voltage`, then makes voltages of those.
template <class L>
VOLTCONE_KERNEL void settle_sources(const L& lanes, const Circuit& circuit, const FlowState& flow) {
    for (int s = 0; s < circuit.source_count; ++s) {
        Cx<L> current;
        for (int c = circuit.sources[s].first_coupling; c < circuit.sources[s].end_coupling; ++c) {
            const SourceData& other = circuit.sources[circuit.couplings[c].other];
            const Cx<L> drop = broadcast_complex<L>(other.offset, 0) - load_complex(lanes, flow.voltage, other.node);
            current = plus_product(current, broadcast_complex<L>(circuit.couplings[c].y, 0), drop);
        }
        store_complex(lanes, flow.source_current, s, current);
    }
    for (int s = 0; s < circuit.source_count; ++s) {
        add_complex(lanes, flow.voltage, circuit.sources[s].node, broadcast_complex<L>(circuit.sources[s].anchor, 0));
    }
}

template <class L>
VOLTCONE_KERNEL void add_up_powers(const L& lanes, const Circuit& circuit, const FlowState& flow) {
    Cx<L> supplied;
    for (int s = 0; s < circuit.source_count; ++s) {
        supplied = plus_product(supplied, load_complex(lanes, flow.voltage, circuit.sources[s].node),
                                conj(load_complex(lanes, flow.source_current, s)));
    }
    Cx<L> drawn;
    for (int d = 0; d < circuit.leg_count; ++d) {
        drawn =
            plus_product(drawn, load_complex(lanes, flow.leg_voltage, d), conj(leg_current(lanes, circuit, flow, d)));
    }
    store_complex(lanes, flow.totals, 0, supplied);
    store_complex(lanes, flow.totals, 1, drawn);
}

template <bool ByLane, class L>
VOLTCONE_KERNEL void solve_flow(const L& lanes, const Circuit& circuit, const FlowState& flow,
                                const Iteration& iteration) {
    const Pattern& pattern = circuit.pattern;
    const Coefficients<L, ByLane> factor{lanes, circuit.factor};
    iterate_legs(lanes, circuit, iteration, flow.voltage, flow.leg_voltage, [&](typename L::Mask active) {
        for (int k = 0, drive = pattern.size + 2 * pattern.entries; k < pattern.size; ++k) {
            store_complex(lanes, flow.voltage, k, factor[drive + k]);
        }
        for (int d = 0; d < circuit.leg_count; ++d) {
            const LegData& leg = circuit.legs[d];
            const Cx<L> voltage = load_complex(lanes, flow.leg_voltage, d);
            const auto u = safe_norm(voltage);
            const auto response = leg_response<L>(circuit, flow, d, u);
            const Cx<L> drawn = by_parts(rated_power(lanes, flow, leg), response.factor);
            const Cx<L> fresh = (conj(drawn) * (L::all(1) / u) - broadcast_complex<L>(leg.stabiliser, 0)) * voltage;
            const Cx<L> injection = select<L>(active, fresh, load_complex(lanes, flow.leg_injection, d));
            store_complex(lanes, flow.leg_injection, d, injection);
            inject(lanes, flow.voltage, leg.nodes, -injection);
        }
        solve_in_place<false>(lanes, pattern, factor, flow.voltage);
        settle_sources(lanes, circuit, flow);
    });
    add_up_powers(lanes, circuit, flow);
}

template <class L>
VOLTCONE_KERNEL void measure_limits(const L& lanes, const Circuit& circuit, const FlowState& flow,
                                    const LimitState& state) {
    using Real = typename L::Real;
    read_probes(lanes, circuit.forms, flow);
    Real worst{};
    for (int k = 0; k < circuit.limit_count; ++k) {
        const LimitData& limit = circuit.limits[k];
        const Real square = limit.form >= 0
                                ? form_value(lanes, circuit.forms, circuit.forms.forms[limit.form], flow)
                                : norm(across(lanes, flow.voltage, limit.nodes)) * L::all(limit.per_base_squared);
        const Real root = L::sqrt(L::abs(square));
        const Real size = L::select(square < Real{}, -root, root);
        lanes.store(state.magnitude, k, size);
        worst = L::max(worst, L::max(L::all(limit.low) - size, size - L::all(limit.high)));
    }
    lanes.store(state.violation, 0, worst);
}

/// The right-hand side of the adjoint that the sources and the limits give.
template <class L>
VOLTCONE_KERNEL void drive_adjoint(const L& lanes, const Circuit& circuit, const FlowState& flow,
                                   const AdjointState& adjoint) {
    for (int k = 0; k < circuit.pattern.size; ++k) {
        store_complex(lanes, adjoint.node, k, Cx<L>{});
    }
    const auto cost = lanes.load(adjoint.costs, 0) + lanes.load(adjoint.costs, 1);
    for (int s = 0; s < circuit.source_count; ++s) {
        Cx<L> sum = -load_complex(lanes, flow.source_current, s);
        for (int c = circuit.sources[s].first_coupling; c < circuit.sources[s].end_coupling; ++c) {
            sum = plus_product(sum, conj(broadcast_complex<L>(circuit.couplings[c].y_transposed, 0)),
                               load_complex(lanes, flow.voltage, circuit.sources[circuit.couplings[c].other].node));
        }
        add_complex(lanes, adjoint.node, circuit.sources[s].node, sum * cost);
    }
    for (int k = 0; k < circuit.limit_count; ++k) {
        const auto mu = lanes.load(adjoint.multipliers, k);
        if (!L::any(mu != typename L::Real{})) {
            continue;
        }
        if (const LimitData& limit = circuit.limits[k]; limit.form >= 0) {
            drive_form(lanes, circuit.forms, circuit.forms.forms[limit.form], flow, mu, adjoint.node);
        } else {
            inject(lanes, adjoint.node, limit.nodes,
                   across(lanes, flow.voltage, limit.nodes) * (mu * L::all(-2 * limit.per_base_squared)));
        }
    }
}

template <bool ByLane, class L>
VOLTCONE_KERNEL void solve_adjoint(const L& lanes, const Circuit& circuit, const FlowState& flow,
                                   const AdjointState& adjoint, const Iteration& iteration) {
    const Cx<L> loss_cost = real_valued<L>(lanes.load(adjoint.costs, 1));
    iterate_legs(lanes, circuit, iteration, adjoint.node, adjoint.leg, [&](typename L::Mask active) {
        drive_adjoint(lanes, circuit, flow, adjoint);
        for (int d = 0; d < circuit.leg_count; ++d) {
            const LegData& leg = circuit.legs[d];
            const Cx<L> voltage = load_complex(lanes, flow.leg_voltage, d);
            const Cx<L> omega = load_complex(lanes, adjoint.leg, d);
            const auto u = safe_norm(voltage);
            const Cx<L> gross = conj(omega) * voltage * (L::all(1) / u);
            const auto response = leg_response<L>(circuit, flow, d, u);
            const auto slope = dot(gross - loss_cost, by_parts(rated_power(lanes, flow, leg), response.slope));
            const Cx<L> fresh = gross * leg_current(lanes, circuit, flow, d) -
                                voltage * (slope * L::all(2 * leg.per_rated_squared)) +
                                conj(broadcast_complex<L>(leg.stabiliser, 0)) * omega;
            const Cx<L> injection = select<L>(active, fresh, load_complex(lanes, adjoint.leg_injection, d));
            store_complex(lanes, adjoint.leg_injection, d, injection);
            inject(lanes, adjoint.node, leg.nodes, injection);
        }
        solve_in_place<true>(lanes, circuit.pattern, Coefficients<L, ByLane>{lanes, circuit.factor}, adjoint.node);
    });
    for (int d = 0; d < circuit.leg_count; ++d) {
        store_complex(lanes, adjoint.gradient, circuit.legs[d].device, Cx<L>{});
    }
    for (int d = 0; d < circuit.leg_count; ++d) {
        const LegData& leg = circuit.legs[d];
        const Cx<L> voltage = load_complex(lanes, flow.leg_voltage, d);
        const auto u = safe_norm(voltage);
        const Cx<L> price = conj(load_complex(lanes, adjoint.leg, d)) * voltage * (L::all(1) / u) - loss_cost;
        const auto response = leg_response<L>(circuit, flow, d, u);
        add_complex(lanes, adjoint.gradient, leg.device, by_parts(price, response.factor) * L::all(leg.share));
    }
}

} // namespace voltcone::kernels
