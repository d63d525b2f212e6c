// How a leg's power depends on s, the square of its voltage over the rated one.
#pragma once

#include "kernels/complex.hpp"
#include "kernels/flow/jobs.hpp"

namespace voltcone::kernels {

/// v^exponent from series, as SIMD has no such instruction. Good to 1e-14 for v in [0.25, 4] and exponents up to 8.
template <class L>
VOLTCONE_KERNEL typename L::Real power_law(typename L::Real v, double exponent) {
    using Real = typename L::Real;
    const Real root = L::sqrt(v);
    const Real t = (root - L::all(1)) / (root + L::all(1));
    Real series{};
    for (int k = 29; k >= 1; k -= 2) {
        series = series * (t * t) + L::all(1.0 / k);
    }
    const Real sixteenth = series * t * L::all(exponent / 4); // log v = 4 atanh t
    Real result = L::all(1);
    for (int k = 14; k >= 1; --k) {
        result = L::all(1) + result * sixteenth * L::all(1.0 / k);
    }
    for (int k = 0; k < 4; ++k) {
        result = result * result;
    }
    return result;
}

/// A curve's value and its derivative by s.
template <class L>
struct CurvePoint {
    typename L::Real value;
    typename L::Real slope;
};

template <class L>
VOLTCONE_INLINE CurvePoint<L> evaluate(const CurveData& curve, typename L::Real s) {
    if (curve.is_power) {
        const auto value = power_law<L>(L::sqrt(s), curve.exponent);
        return {value, value * L::all(curve.exponent / 2) / s};
    }
    CurvePoint<L> point{L::all(curve.c0) + L::all(curve.c2) * s, L::all(curve.c2)};
    if (curve.c1 != 0) {
        const auto v = L::sqrt(s);
        point = {point.value + L::all(curve.c1) * v, point.slope + L::all(curve.c1 / 2) / v};
    }
    return point;
}

/// The factors on real and reactive power, as the parts of a complex number, and their derivatives by s.
template <class L>
struct ResponsePoint {
    Cx<L> factor;
    Cx<L> slope;
};

template <class L>
VOLTCONE_INLINE ResponsePoint<L> respond(const PieceData& piece, typename L::Real s) {
    const auto real = evaluate<L>(piece.real, s);
    const auto reactive = evaluate<L>(piece.reactive, s);
    return {{real.value, reactive.value}, {real.slope, reactive.slope}};
}

template <class L>
VOLTCONE_INLINE ResponsePoint<L> respond(const PieceData* pieces, const LegData& leg, typename L::Real s) {
    ResponsePoint<L> result;
    for (int p = leg.first_piece; p < leg.end_piece; ++p) {
        const PieceData& piece = pieces[p];
        const auto inside = (s > L::all(piece.from)) & (s <= L::all(piece.to));
        if (L::any(inside)) {
            const ResponsePoint<L> point = respond<L>(piece, s);
            result = {select<L>(inside, point.factor, result.factor), select<L>(inside, point.slope, result.slope)};
        }
    }
    return result;
}

/// Real part times real part, and imaginary times imaginary.
template <class L>
VOLTCONE_INLINE Cx<L> by_parts(Cx<L> a, Cx<L> b) {
    return {a.re * b.re, a.im * b.im};
}

} // namespace voltcone::kernels
