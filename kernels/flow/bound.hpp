// The Lagrangian lower bound on the exact network, radial or meshed. Symbols are those of adjoint.hpp.
//
// For any price nu, stiffness rho > 0 and slope kappa, a leg that obeys its curve S(u), u = |U|^2, makes
//     -Re(conj(nu) U conj(I)) + rho |I|^2 + kappa u + min h  <=  0,
//     h(u) = Re(conj(nu) S(u)) - rho |S(u)|^2 / u - kappa u,    minimised over the leg's whole range of u.
// Adding these terms and those of the limits to the cost leaves a Hermitian form in V and I, which lies below the cost
// of every feasible point. Its minimum over the linear equations Y V + sum c I = b is the bound.
//
// The form is written in deviations from the power flow and its adjoint, so the minimum is a small correction to a
// value that is known well. The currents are eliminated by hand. What is left is the saddle matrix K in the voltages
// and the multipliers of the equations, and the minimum exists if K has as many positive as negative eigenvalues.
//
// Where the form is at most `room` above its minimum, each U lies in a disc of squared radius room * c^T K^-1 c. No
// point outside can cost less than the minimum plus room, so the ranges may shrink to the discs, which raises min h.
#pragma once

#include "kernels/flow/adjoint.hpp"
#include "kernels/flow/saddle.hpp"

namespace voltcone::kernels {

/// One part, real or reactive, of h without its slope: linear f(s) - quadratic f(s)^2 / s for a curve f.
template <class L>
struct PartCost {
    using Real = typename L::Real;
    Real linear;
    Real quadratic;

    VOLTCONE_INLINE Real value(Real f, Real s) const { return f * (linear - quadratic * f / s); }

    /// At least the second derivative on [a, b], where the curve is fa and fb. It is a sum of powers of s, and each of
    /// them is largest at one end.
    VOLTCONE_INLINE Real curvature(const CurveData& curve, Real a, Real b, Real fa, Real fb) const {
        const auto largest = [](Real weight, Real at_a, Real at_b) { return L::max(weight * at_a, weight * at_b); };
        if (curve.is_power) {
            const double m = curve.exponent / 2;
            return largest(linear * L::all(m * (m - 1)), fa / (a * a), fb / (b * b)) +
                   largest(quadratic * L::all((1 - 2 * m) * (2 * m - 2)), fa * fa / (a * a * a), fb * fb / (b * b * b));
        }
        if (curve.c1 == 0) {
            return Real{}; // Concave.
        }
        const Real pa = L::all(1) / (a * L::sqrt(a));
        const Real pb = L::all(1) / (b * L::sqrt(b));
        return largest(linear * L::all(-curve.c1 / 4) + quadratic * L::all(curve.c1 * curve.c2 / 2), pa, pb) +
               largest(quadratic * L::all(-1.5 * curve.c0 * curve.c1), pa / a, pb / b) +
               largest(quadratic * L::all(-2 * curve.c0 * curve.c0), pa * pa, pb * pb);
    }
};

/// h of one leg, as a function of s = u / rated^2.
template <class L>
struct LegCost {
    using Real = typename L::Real;
    const PieceData* pieces;
    const LegData& leg;
    PartCost<L> real;
    PartCost<L> reactive;

    VOLTCONE_INLINE Real value(Real s) const {
        const Cx<L> f = respond<L>(pieces, leg, s).factor;
        return real.value(f.re, s) + reactive.value(f.im, s);
    }

    /// At most the least of value(s) - slope s on [low, high]. Each piece is held above a parabola through its ends.
    VOLTCONE_KERNEL Real least(Real slope, Real low, Real high) const {
        Real result = L::all(1e300);
        for (int p = leg.first_piece; p < leg.end_piece; ++p) {
            const PieceData& piece = pieces[p];
            const Real a = L::max(low, L::all(piece.from));
            const Real b = L::min(high, L::all(piece.to));
            const auto present = (a <= b) & (b > L::all(piece.from));
            if (!L::any(present)) {
                continue;
            }
            const Cx<L> fa{evaluate<L>(piece.real, a).value, evaluate<L>(piece.reactive, a).value};
            const Cx<L> fb{evaluate<L>(piece.real, b).value, evaluate<L>(piece.reactive, b).value};
            const Real at_a = real.value(fa.re, a) + reactive.value(fa.im, a) - slope * a;
            const Real rise = real.value(fb.re, b) + reactive.value(fb.im, b) - slope * b - at_a;
            const Real curvature =
                real.curvature(piece.real, a, b, fa.re, fb.re) + reactive.curvature(piece.reactive, a, b, fa.im, fb.im);
            const Real sag = L::max(curvature * (b - a) * (b - a) * L::all(0.5), L::all(1e-200));
            const Real t = L::min(L::max((sag - rise) / (sag + sag), Real{}), L::all(1));
            const Real lowest = at_a + t * (rise - sag * (L::all(1) - t));
            // What is not a number wins, and stays.
            result = L::select(present & !(lowest >= result) & (result <= L::all(1e300)), lowest, result);
        }
        return result;
    }
};

template <class L>
VOLTCONE_KERNEL void assemble_sources(const Circuit& circuit, const AdjointState& adjoint,
                                      const SaddleMatrix<L>& matrix) {
    const L& lanes = matrix.lanes;
    const auto cost = lanes.load(adjoint.costs, 0) + lanes.load(adjoint.costs, 1);
    for (int s = 0; s < circuit.source_count; ++s) {
        const int node = circuit.sources[s].node;
        for (int c = circuit.sources[s].first_coupling; c < circuit.sources[s].end_coupling; ++c) {
            const CouplingData& coupling = circuit.couplings[c];
            const Cx<L> twice =
                broadcast_complex<L>(coupling.y, 0) + conj(broadcast_complex<L>(coupling.y_transposed, 0));
            const Quad<L> block{twice * (cost * L::all(-0.5)), {}, {}, {}};
            const int other = circuit.sources[coupling.other].node;
            if (other == node) {
                matrix.set_diagonal(node, matrix.diagonal(node) + block);
            } else if (other < node) {
                matrix.set_entry(coupling.entry, matrix.entry(coupling.entry) + block);
            }
        }
    }
}

template <class L>
VOLTCONE_INLINE void assemble_limit(const Circuit& circuit, const AdjointState& adjoint, const SaddleMatrix<L>& matrix,
                                    int k) {
    const LimitData& limit = circuit.limits[k];
    const auto mu = matrix.lanes.load(adjoint.multipliers, k);
    if (!L::any(mu != typename L::Real{})) {
        return;
    }
    if (limit.form < 0) {
        matrix.add_across(limit.nodes, {real_valued<L>(mu * L::all(limit.per_base_squared)), {}, {}, {}});
        return;
    }
    const FormData& form = circuit.forms.forms[limit.form];
    for (int e = form.first_entry; e < form.end_entry; ++e) {
        const FormEntry& at = circuit.forms.entries[e];
        const Quad<L> block{broadcast_complex<L>(at.value, 0) * mu, {}, {}, {}};
        if (at.entry < 0) {
            matrix.set_diagonal(at.node, matrix.diagonal(at.node) + block);
        } else {
            matrix.set_entry(at.entry, matrix.entry(at.entry) + block);
        }
    }
}

/// Adds leg d to the matrix and to the gradient in `state.vector`, and returns its part of the value.
template <class L>
VOLTCONE_KERNEL typename L::Real assemble_leg(const Circuit& circuit, const FlowState& flow,
                                              const AdjointState& adjoint, const BoundState& state,
                                              const SaddleMatrix<L>& matrix, int d) {
    using Real = typename L::Real;
    const L& lanes = matrix.lanes;
    const LegData& leg = circuit.legs[d];
    const Cx<L> voltage = load_complex(lanes, flow.leg_voltage, d);
    const Cx<L> current = leg_current(lanes, circuit, flow, d);
    const Cx<L> omega = load_complex(lanes, adjoint.leg, d);
    const Cx<L> chosen = load_complex(lanes, state.leg_dual, d);
    const Real rho = lanes.load(state.stiffness, d);
    const Real u = safe_norm(voltage);
    const Real per_rated = L::all(leg.per_rated_squared);

    const Cx<L> gross = conj(chosen + current * (rho + rho)) * voltage * (L::all(1) / u);
    const Cx<L> price{gross.re - lanes.load(adjoint.costs, 1), gross.im};
    store_complex(lanes, state.price, d, price);

    const Cx<L> power = rated_power(lanes, flow, leg);
    const LegCost<L> cost{circuit.pieces,
                          leg,
                          {price.re * power.re, rho * per_rated * power.re * power.re},
                          {price.im * power.im, rho * per_rated * power.im * power.im}};
    const Real s = u * per_rated;
    const Real low = lanes.load(state.range, 2 * d);
    const Real high = lanes.load(state.range, 2 * d + 1);
    const auto response = respond<L>(circuit.pieces, leg, s);
    const Cx<L> drawn = by_parts(power, response.factor);
    const Cx<L> rate = by_parts(power, response.slope);
    Real slope = dot(price, rate) - rho / u * (L::all(2) * dot(drawn, rate) - norm(drawn) / s);
    const Real secant = lanes.load(state.secant, 0);
    if (L::any(secant > Real{})) {
        const Real chord = (cost.value(high) - cost.value(low)) / (high - low);
        slope = L::select((secant > Real{}) & (high - low > L::all(1e-7)), slope + secant * (chord - slope), slope);
    }
    const Real kappa = slope * per_rated;

    // Half the gradients by U and by I, which are zero for tangent slopes at the adjoint's own prices.
    const Cx<L> held =
        load_complex(lanes, adjoint.leg_injection, d) - conj(broadcast_complex<L>(leg.stabiliser, 0)) * omega;
    const Cx<L> by_voltage = (held - gross * current) * L::all(0.5) + voltage * kappa;
    const Cx<L> by_current = (omega - chosen) * L::all(0.5);

    const Real compliance = L::all(1) / rho;
    const Cx<L> beta = conj(gross) * L::all(-0.5);
    matrix.add_across(leg.nodes, {real_valued<L>(kappa - norm(beta) * compliance), conj(beta) * -compliance,
                                  beta * -compliance, real_valued<L>(-compliance)});
    const Duo<L> pull{by_voltage - conj(beta) * by_current * compliance, by_current * -compliance};
    if (leg.nodes.from < circuit.pattern.size) {
        store_duo(lanes, state.vector, leg.nodes.from, load_duo(lanes, state.vector, leg.nodes.from) + pull);
    }
    if (leg.nodes.to < circuit.pattern.size) {
        store_duo(lanes, state.vector, leg.nodes.to, load_duo(lanes, state.vector, leg.nodes.to) - pull);
    }

    return rho * norm(current) - dot(price, voltage * conj(current)) + kappa * norm(voltage) +
           cost.least(slope, low, high) - norm(by_current) * compliance;
}

template <class L>
VOLTCONE_KERNEL void assemble_extra(const ExtraTerms& extra, const SaddleMatrix<L>& matrix, double* vector) {
    const L& lanes = matrix.lanes;
    for (int b = 0; b < extra.block_count; ++b) {
        const NodePair& pair = extra.pairs[b];
        const Quad<L> block = load_quad(lanes, extra.blocks, 4 * b);
        if (pair.from == pair.to) {
            matrix.set_diagonal(pair.from, matrix.diagonal(pair.from) + block);
        } else {
            matrix.set_entry(pair.entry, matrix.entry(pair.entry) + (pair.from > pair.to ? block : adjoint(block)));
        }
    }
    for (int k = 0; k < extra.node_count; ++k) {
        store_duo(lanes, vector, extra.nodes[k],
                  load_duo(lanes, vector, extra.nodes[k]) + load_duo(lanes, extra.gradients, k));
    }
}

template <bool ByLane, class Team>
void evaluate_bound(const Team& team, const Circuit circuit, const FlowState flow, const AdjointState adjoint,
                    const BoundState state) {
    using L = typename Team::Lane;
    using Matrix = SaddleMatrix<L>;
    const Pattern pattern = circuit.pattern;
    each(
        team, pattern.size, VOLTCONE_STEP(int k) {
            const Matrix matrix{lanes, pattern, state.matrix};
            const Coefficients<L, ByLane> y{lanes, circuit.admittance};
            matrix.set_diagonal(k, {{}, {}, y[k], {}});
            for (int e = pattern.start[k]; e < pattern.start[k + 1]; ++e) {
                matrix.set_entry(e, {{}, conj(y[pattern.size + pattern.entries + e]), y[pattern.size + e], {}});
            }
            store_duo(lanes, state.vector, k, Duo<L>{});
        });
    once(
        team, VOLTCONE_STEP() {
            assemble_sources(circuit, adjoint, Matrix{lanes, pattern, state.matrix});
        });
    in_order(
        team, circuit.limit_waves, circuit.limit_count, VOLTCONE_STEP(int k) {
            assemble_limit(circuit, adjoint, Matrix{lanes, pattern, state.matrix}, k);
        });
    const auto of_legs = sum_in_order(
        team, circuit.leg_waves, circuit.leg_count, VOLTCONE_STEP(int d) {
            return assemble_leg(circuit, flow, adjoint, state, Matrix{lanes, pattern, state.matrix}, d);
        });
    once(
        team, VOLTCONE_STEP() {
            assemble_extra(state.extra, Matrix{lanes, pattern, state.matrix}, state.vector);
        });
    const SaddleMatrix<Team> whole{team, pattern, state.matrix};
    const auto excess = factor_saddle(whole);
    const auto form = eliminate(whole, state.vector);
    once(
        team, VOLTCONE_STEP() {
            const auto value = total_of(lanes, of_legs) - total_of(lanes, form);
            const auto proved =
                (total_of(lanes, excess) == L::all(-2 * state.extra.negatives)) & (L::abs(value) < L::all(1e200));
            lanes.store(state.value, 0, L::select(proved, value, L::all(-__builtin_huge_val())));
        });
}

template <class Team>
void narrow_ranges(const Team& team, const Circuit circuit, const FlowState flow, const BoundState state,
                   const double* rooms) {
    using L = typename Team::Lane;
    using Real = typename L::Real;
    const SaddleMatrix<Team> whole{team, circuit.pattern, state.matrix};
    substitute(whole, state.vector);
    invert_on_pattern(whole);
    each(
        team, circuit.leg_count, VOLTCONE_STEP(int d) {
            const SaddleMatrix<L> matrix{lanes, circuit.pattern, state.matrix};
            const Real room = lanes.load(rooms, 0);
            const auto own = [&](int node) {
                return node < circuit.pattern.size ? matrix.diagonal(node).vv.re : Real{};
            };
            const LegData& leg = circuit.legs[d];
            const Real ends = own(leg.nodes.from) + own(leg.nodes.to);
            const Real shared = leg.nodes.entry >= 0 ? matrix.entry(leg.nodes.entry).vv.re : Real{};
            // The margins stand for rounding in the inverse. Where even they leave it negative, the range stays.
            const Real spread = (ends - shared - shared) * L::all(1.001) + L::abs(ends) * L::all(1e-6) + L::all(1e-12);
            const Cx<L> step =
                load_duo(lanes, state.vector, leg.nodes.from).v - load_duo(lanes, state.vector, leg.nodes.to).v;
            const Real centre = L::sqrt(norm(load_complex(lanes, flow.leg_voltage, d) - step));
            const auto usable = (room >= Real{}) & (spread > Real{}) & (centre < L::all(1e6));
            const Real radius = L::sqrt(L::select(usable, room * spread, Real{})) + L::all(1e-6);
            const Real near = L::max(centre - radius, Real{});
            const Real far = centre + radius;
            const Real low = lanes.load(state.range, 2 * d);
            const Real high = lanes.load(state.range, 2 * d + 1);
            const auto clamp = [&](Real s) { return L::min(L::max(s * L::all(leg.per_rated_squared), low), high); };
            lanes.store(state.range, 2 * d, L::select(usable, clamp(near * near), low));
            lanes.store(state.range, 2 * d + 1, L::select(usable, clamp(far * far), high));
        });
}

} // namespace voltcone::kernels
