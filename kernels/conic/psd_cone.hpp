// Projection of a Hermitian matrix Y = [a b^H; b C] on the positive semidefinite cone.
//
// If C is negative definite then Y has at most one positive eigenvalue, the root of the secular equation
//
//   lambda = a + b^H w,   w = inverse(lambda - C) b,
//
// and the projection is lambda (1, w) (1, w)^H / (1 + |w|^2). Newton's method rises to that root from max(a, 0), at
// one LDL factorisation a step. Lanes that fail the test, or do not settle, take the Jacobi path.
#pragma once

#include "kernels/conic/jacobi.hpp"

namespace voltcone::kernels {

/// Factors shift - C = L D L^H in places 1 and up, with 1 / D on the diagonal. Returns the smallest pivot.
template <class L, class S>
VOLTCONE_INLINE typename L::Real factor_trailing(S size, const Square<L, S::capacity>& y, typename L::Real shift,
                                                 Square<L, S::capacity>& f) {
    auto least = L::all(1);
    each_row(size, 1, [&](int i) {
        auto pivot = shift - y.re[i][i];
        for (int j = 1; j < i; ++j) {
            Cx<L> sum = -y(i, j);
            for (int k = 1; k < j; ++k) {
                sum = minus_product(sum, f(k, i), conj(f(j, k)));
            }
            f.set(j, i, sum); // The upper triangle holds L D.
            f.set(i, j, sum * f.re[j][j]);
            pivot = pivot - dot(sum, f(i, j));
        }
        least = L::min(least, pivot);
        f.re[i][i] = L::all(1) / L::max(pivot, L::all(1e-30));
    });
    return least;
}

/// Solves for w in places 1 and up.
template <class L, class S>
VOLTCONE_INLINE void solve_trailing(S size, const Square<L, S::capacity>& y, const Square<L, S::capacity>& f,
                                    Cx<L>* w) {
    each_row(size, 1, [&](int i) {
        w[i] = y(i, 0);
        for (int k = 1; k < i; ++k) {
            w[i] = minus_product(w[i], f(i, k), w[k]);
        }
    });
    each_row(size, 1, [&](int from_end) {
        const int i = size() - from_end;
        w[i] = w[i] * f.re[i][i];
        for (int k = i + 1; k < size(); ++k) {
            w[i] = minus_product(w[i], conj(f(k, i)), w[k]);
        }
    });
}

/// Writes the projection of the lanes that have rank one at most, and returns the mask of the others.
template <class L, class S>
VOLTCONE_INLINE typename L::Mask project_rank_one(S size, const Square<L, S::capacity>& y, Square<L, S::capacity>& z) {
    using Real = typename L::Real;
    constexpr int max_steps = 8;
    const Real zero = L::all(0);
    Square<L, S::capacity> f;
    const auto is_certain = factor_trailing<L>(size, y, zero, f) > zero;

    Cx<L> w[S::capacity];
    Real lambda = L::max(y.re[0][0], zero);
    Real weight = zero;
    auto is_moving = is_certain;
    for (int step = 0; step < max_steps && L::any(is_moving); ++step) {
        // A lane that has settled keeps its lambda, and so computes the same w again.
        factor_trailing<L>(size, y, lambda, f);
        solve_trailing<L>(size, y, f, w);
        Real excess = y.re[0][0] - lambda;
        Real length = L::all(1);
        each_row(size, 1, [&](int i) {
            excess = excess + dot(y(i, 0), w[i]);
            length = length + norm(w[i]);
        });
        const Real inverse_length = L::all(1) / length;
        const Real next = L::max(lambda + excess * inverse_length, zero);
        weight = next * inverse_length;
        is_moving = is_moving & (next - lambda > next * L::all(1e-9));
        lambda = L::select(is_moving, next, lambda);
    }
    w[0] = {L::all(1), zero};
    each_row(size, 0, [&](int i) {
        const Cx<L> scaled = w[i] * weight;
        for (int j = 0; j < i; ++j) {
            z.set(i, j, j == 0 ? scaled : scaled * conj(w[j]));
        }
        z.set(i, i, {dot(scaled, w[i]), zero});
    });
    return is_moving | !is_certain;
}

/// Projects the lower triangle of `y` in place.
template <class L>
VOLTCONE_OUTLINE void project_by_jacobi(int size, FullSquare<L>& y) {
    FullSquare<L> vectors;
    diagonalise<L>(size, y, vectors);
    typename L::Real values[max_block_size];
    for (int k = 0; k < size; ++k) {
        values[k] = L::max(y.re[k][k], L::all(0));
    }
    for (int i = 0; i < size; ++i) {
        for (int j = 0; j <= i; ++j) {
            Cx<L> sum;
            for (int k = 0; k < size; ++k) {
                sum = plus_product(sum, vectors(i, k) * values[k], conj(vectors(j, k)));
            }
            y.set(i, j, {sum.re, i == j ? L::all(0) : sum.im});
        }
    }
}

/// The projection of a block of `vector`, as a lower triangle. Returns the lanes whose rank may be above one.
template <class L, class S>
VOLTCONE_OUTLINE typename L::Mask project_block(const L& lanes, S size, const double* vector, int offset,
                                                Square<L, S::capacity>& z) {
    Square<L, S::capacity> y;
    unpack(lanes, size, vector, offset, y);
    const auto is_hard = project_rank_one<L>(size, y, z);
    if (L::any(is_hard)) {
        FullSquare<L> full;
        for (int i = 0; i < size(); ++i) {
            for (int j = 0; j <= i; ++j) {
                full.set(i, j, select(is_hard, y(i, j), Cx<L>{}));
            }
        }
        project_by_jacobi<L>(size(), full);
        for (int i = 0; i < size(); ++i) {
            for (int j = 0; j <= i; ++j) {
                z.set(i, j, select(is_hard, full(i, j), z(i, j)));
            }
        }
    }
    return is_hard;
}

template <class L>
VOLTCONE_KERNEL void project_in_place(const L& lanes, const BlockData& block, double* vector) {
    const int offset = block.offset;
    with_size<L>(block.size, [&](auto size) {
        Square<L, decltype(size)::capacity> z;
        project_block(lanes, size, vector, offset, z);
        for_packed<L>(size, z, [&](int at, typename L::Real value) { lanes.store(vector, offset + at, value); });
    });
}

template <class Team>
void project_blocks(const Team& team, const BlockData* blocks, int count, double* vector) {
    using L = typename Team::Lane;
    each(
        team, count, VOLTCONE_STEP(int b) { project_in_place(lanes, blocks[b], vector); });
}

} // namespace voltcone::kernels
