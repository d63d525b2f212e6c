// The AC power flow by current injection.
//
// Leg d has the voltage U = c^T V, carries I, and draws U conj(I) = S(|U|^2). The network is Y V + sum c I = b.
// The factor is that of Y plus a fixed stabiliser y across each leg, and the flow iterates on J = I - y U.
// The unknowns at a source are deviations from its electromotive force, so that the current of a very stiff source
// keeps its accuracy.
#pragma once

#include "kernels/flow/forms.hpp"
#include "kernels/flow/response.hpp"
#include "kernels/flow/sparse_lu.hpp"

namespace voltcone::kernels {

template <class L>
VOLTCONE_INLINE Cx<L> across(const L& lanes, const double* x, const NodePair& pair) {
    return load_complex(lanes, x, pair.from) - load_complex(lanes, x, pair.to);
}

/// Ground's element stays zero.
template <class L>
VOLTCONE_INLINE void inject(const L& lanes, const Pattern& pattern, double* x, const NodePair& pair, Cx<L> value) {
    if (pair.from < pattern.size) {
        add_complex(lanes, x, pair.from, value);
    }
    if (pair.to < pattern.size) {
        add_complex(lanes, x, pair.to, -value);
    }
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

template <class Team>
void factor_circuit(const Team& team, const Circuit circuit, double* factor) {
    using L = typename Team::Lane;
    const Pattern pattern = circuit.pattern;
    each(
        team, 4 * (pattern.size + pattern.entries),
        VOLTCONE_STEP(int i) { lanes.store(factor, i, lanes.load(circuit.admittance, i)); });
    in_order(
        team, circuit.leg_waves, circuit.leg_count, VOLTCONE_STEP(int d) {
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
        });
    factor_in_place(team, pattern, factor);
}

// Both iterations sweep until the values across the legs stand still in every pending lane. A lane that is not pending
// keeps its injections, so further sweeps give it the same numbers again.

template <class L>
VOLTCONE_INLINE typename L::Mask is_pending(const L& lanes, const Iteration& iteration) {
    return lanes.load(iteration.pending, 0) > typename L::Real{};
}

template <class Team>
void start_iteration(const Team& team, const Iteration iteration) {
    using L = typename Team::Lane;
    once(
        team, VOLTCONE_STEP() {
            lanes.store(iteration.count, 0,
                        L::select(is_pending(lanes, iteration), L::all(0), lanes.load(iteration.count, 0)));
        });
}

/// After a sweep has updated `x`: takes the new values across the legs, and sees which lanes go on.
template <class Team>
void end_sweep(const Team& team, const Circuit& circuit, const Iteration iteration, const double* x,
               double* leg_values) {
    using L = typename Team::Lane;
    using Changes = Sums<L, 1>;
    const LegData* legs = circuit.legs;
    fold<Changes>(
        team, circuit.leg_count,
        VOLTCONE_STEP(int d, Changes& changes) {
            const Cx<L> before = load_complex(lanes, leg_values, d);
            const Cx<L> after = across(lanes, x, legs[d].nodes);
            store_complex(lanes, leg_values, d, select<L>(is_pending(lanes, iteration), after, before));
            changes.largest = L::max(changes.largest, norm(after - before));
            changes.sum[0] = changes.sum[0] + norm(after - before);
        },
        VOLTCONE_STEP(const Changes& changes) {
            const auto active = is_pending(lanes, iteration);
            const auto finite = changes.sum[0] < L::all(1e40); // max() hides what is not a number; the sum does not.
            const auto count = lanes.load(iteration.count, 0) + L::select(active, L::all(1), L::all(0));
            const auto goes_on = active & finite &
                                 (changes.largest > L::all(iteration.tolerance * iteration.tolerance)) &
                                 (count < L::all(iteration.limit));
            lanes.store(
                iteration.change, 0,
                L::select(active, L::select(finite, changes.largest, changes.sum[0]), lanes.load(iteration.change, 0)));
            lanes.store(iteration.count, 0, count);
            lanes.store(iteration.pending, 0, L::select(goes_on, L::all(1), L::all(0)));
        });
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

template <class Team>
void add_up_powers(const Team& team, const Circuit circuit, const FlowState flow) {
    using L = typename Team::Lane;
    using Power = Sums<L, 2>;
    fold<Power>(
        team, circuit.leg_count,
        VOLTCONE_STEP(int d, Power& drawn) {
            const Cx<L> sum = plus_product(Cx<L>{drawn.sum[0], drawn.sum[1]}, load_complex(lanes, flow.leg_voltage, d),
                                           conj(leg_current(lanes, circuit, flow, d)));
            drawn.sum[0] = sum.re;
            drawn.sum[1] = sum.im;
        },
        VOLTCONE_STEP(const Power& drawn) {
            Cx<L> supplied;
            for (int s = 0; s < circuit.source_count; ++s) {
                supplied = plus_product(supplied, load_complex(lanes, flow.voltage, circuit.sources[s].node),
                                        conj(load_complex(lanes, flow.source_current, s)));
            }
            store_complex(lanes, flow.totals, 0, supplied);
            store_complex(lanes, flow.totals, 1, Cx<L>{drawn.sum[0], drawn.sum[1]});
        });
}

template <bool ByLane, class Team>
void sweep_flow(const Team& team, const Circuit circuit, const FlowState flow, const Iteration iteration) {
    using L = typename Team::Lane;
    const int drive = circuit.pattern.size + 2 * circuit.pattern.entries;
    each(
        team, circuit.pattern.size, VOLTCONE_STEP(int k) {
            store_complex(lanes, flow.voltage, k, factor_entry<false, ByLane>(lanes, circuit.factor, drive + k));
        });
    in_order(
        team, circuit.leg_waves, circuit.leg_count, VOLTCONE_STEP(int d) {
            const LegData& leg = circuit.legs[d];
            const Cx<L> voltage = load_complex(lanes, flow.leg_voltage, d);
            const auto u = safe_norm(voltage);
            const auto response = leg_response<L>(circuit, flow, d, u);
            const Cx<L> drawn = by_parts(rated_power(lanes, flow, leg), response.factor);
            const Cx<L> fresh = (conj(drawn) * (L::all(1) / u) - broadcast_complex<L>(leg.stabiliser, 0)) * voltage;
            const Cx<L> injection =
                select<L>(is_pending(lanes, iteration), fresh, load_complex(lanes, flow.leg_injection, d));
            store_complex(lanes, flow.leg_injection, d, injection);
            inject(lanes, circuit.pattern, flow.voltage, leg.nodes, -injection);
        });
    solve_in_place<false>(team, circuit.pattern, Coefficients<Team, ByLane>{team, circuit.factor}, flow.voltage);
    once(
        team, VOLTCONE_STEP() { settle_sources(lanes, circuit, flow); });
    end_sweep(team, circuit, iteration, flow.voltage, flow.leg_voltage);
}

template <bool ByLane, class Team>
void solve_flow(const Team& team, const Circuit& circuit, const FlowState& flow, const Iteration& iteration) {
    start_iteration(team, iteration);
    for (auto running = running_lanes(team, iteration.pending); running.any;
         running = running_lanes(team, iteration.pending)) {
        sweep_flow<ByLane>(running.team, circuit, flow, iteration);
    }
    add_up_powers(team, circuit, flow);
}

template <class Team>
void measure_limits(const Team& team, const Circuit circuit, const FlowState flow, const LimitState state) {
    using L = typename Team::Lane;
    using Real = typename L::Real;
    using Worst = Sums<L, 1>;
    each(
        team, circuit.forms.probe_count, VOLTCONE_STEP(int p) { read_probe(lanes, circuit.forms, flow, p); });
    fold<Worst>(
        team, circuit.limit_count,
        VOLTCONE_STEP(int k, Worst& worst) {
            const LimitData& limit = circuit.limits[k];
            const Real square = limit.form >= 0
                                    ? form_value(lanes, circuit.forms, circuit.forms.forms[limit.form], flow)
                                    : norm(across(lanes, flow.voltage, limit.nodes)) * L::all(limit.per_base_squared);
            const Real root = L::sqrt(L::abs(square));
            const Real size = L::select(square < Real{}, -root, root);
            lanes.store(state.magnitude, k, size);
            worst.largest = L::max(worst.largest, L::max(L::all(limit.low) - size, size - L::all(limit.high)));
        },
        VOLTCONE_STEP(const Worst& worst) { lanes.store(state.violation, 0, worst.largest); });
}

} // namespace voltcone::kernels
