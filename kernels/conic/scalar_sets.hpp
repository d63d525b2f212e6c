// The proximal step of a range's own cost, and projection on an inverter's capability: a rectangle, cut by the circle
// |P + jQ| <= apparent and by |Q| <= ratio P.
//
// For a given P the best Q is a clamp. The best P is that of the point itself, of its projection on the circle or on
// the ray, or of a corner. Each is tried, after it has been moved into the set, and the nearest wins.
#pragma once

#include "kernels/conic/hermitian.hpp"

namespace voltcone::kernels {

template <class L>
VOLTCONE_INLINE typename L::Real clamp_between(typename L::Real x, typename L::Real low, typename L::Real high) {
    return L::min(L::max(x, low), high);
}

/// Minimises the cost that starts at `first` in `costs`, plus (w - wanted)^2 / (2 step).
template <class L>
VOLTCONE_INLINE typename L::Real step_down_cost(const L& lanes, const double* costs, int first, typename L::Real wanted,
                                                typename L::Real step) {
    const auto field = [&](int which) { return lanes.load(costs, first + which); };
    const auto stiffness = step * field(RangeCostField::curvature);
    const auto shrink = L::all(1) / (L::all(1) + stiffness);
    const auto smooth = (wanted + stiffness * field(RangeCostField::centre)) * shrink;
    const auto reach = step * field(RangeCostField::slope) * shrink;
    const auto in_band = clamp_between<L>(smooth, field(RangeCostField::band_low), field(RangeCostField::band_high));
    return clamp_between<L>(in_band, smooth - reach, smooth + reach);
}

/// `first` is where the capability starts in `bounds`. Each P of its range must allow some Q.
template <class L>
VOLTCONE_KERNEL Cx<L> project_output(const L& lanes, const double* bounds, int first, Cx<L> wanted) {
    using Real = typename L::Real;
    const auto field = [&](int which) { return lanes.load(bounds, first + which); };
    const Real zero = L::all(0);
    const Real one = L::all(1);
    const Real tiny = L::all(1e-100);
    const Real min_real = field(CapabilityField::min_real);
    const Real max_real = field(CapabilityField::max_real);
    const Real min_reactive = field(CapabilityField::min_reactive);
    const Real max_reactive = field(CapabilityField::max_reactive);
    const Real radius = field(CapabilityField::apparent);
    const Real ratio = field(CapabilityField::ratio);

    const auto on_circle = [&](Real side) { return L::sqrt(L::max(radius * radius - side * side, zero)); };
    const auto best_at = [&](Real p) {
        p = clamp_between<L>(p, min_real, max_real);
        const Real reach = L::min(on_circle(p), L::select(ratio < zero, radius, ratio * p));
        return Cx<L>{p, clamp_between<L>(wanted.im, L::max(min_reactive, -reach), L::min(max_reactive, reach))};
    };
    Cx<L> best = best_at(wanted.re);
    if (!L::any(min_real < max_real)) {
        return best;
    }
    const Real side = L::abs(L::select(wanted.im > zero, max_reactive, min_reactive));
    const Real candidates[] = {
        wanted.re * radius / L::sqrt(norm(wanted) + tiny),
        (wanted.re + ratio * L::abs(wanted.im)) / (one + ratio * ratio),
        L::select(wanted.re < zero, -on_circle(side), on_circle(side)),
        side / L::max(ratio, tiny),
        radius / L::sqrt(one + ratio * ratio),
    };
    for (const Real& p : candidates) {
        const Cx<L> point = best_at(p);
        // The difference of the squared distances, in a form that keeps its digits when the two are close.
        const auto is_nearer = dot(point - best, point + best - wanted - wanted) < zero;
        best = select((min_real < max_real) & is_nearer, point, best);
    }
    return best;
}

} // namespace voltcone::kernels
