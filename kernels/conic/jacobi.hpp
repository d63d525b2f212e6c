// Eigenvalues and eigenvectors of a small Hermitian matrix by cyclic Jacobi rotations.
//
// A lane whose entry is already negligible rotates by the identity, so it is untouched by the sweeps that others need.
#pragma once

#include "kernels/conic/hermitian.hpp"

namespace voltcone::kernels {

template <class L>
using FullSquare = Square<L, max_block_size>;

/// Makes a(p, q) zero in the lanes of `turn`, by a <- R^H a R and vectors <- vectors R.
template <class L>
VOLTCONE_KERNEL void rotate(int size, int p, int q, typename L::Mask turn, FullSquare<L>& a, FullSquare<L>& vectors) {
    using Real = typename L::Real;
    const Real zero = L::all(0);
    const Real one = L::all(1);
    const Cx<L> entry = a(p, q);
    const Real half_gap = (a.re[q][q] - a.re[p][p]) * L::all(0.5);
    const Real root = L::sqrt(half_gap * half_gap + norm(entry));
    const Real ratio = L::select(turn, one / (half_gap + L::select(half_gap < zero, -root, root)), zero);
    const Real shift = ratio * norm(entry);
    const Real cosine = one / L::sqrt(one + ratio * shift);
    const Cx<L> sine = entry * (ratio * cosine);

    const auto turn_row = [&](FullSquare<L>& m, int k) {
        const Cx<L> at_p = m(k, p);
        const Cx<L> at_q = m(k, q);
        m.set(k, p, minus_product(at_p * cosine, at_q, conj(sine)));
        m.set(k, q, plus_product(at_q * cosine, at_p, sine));
    };
    for (int k = 0; k < size; ++k) {
        turn_row(vectors, k);
        if (k != p && k != q) {
            turn_row(a, k);
            a.set(p, k, conj(a(k, p)));
            a.set(q, k, conj(a(k, q)));
        }
    }
    a.re[p][p] = a.re[p][p] - shift;
    a.re[q][q] = a.re[q][q] + shift;
    a.set(p, q, select(turn, Cx<L>{}, entry));
    a.set(q, p, conj(a(p, q)));
}

/// Takes the lower triangle of `a`. Leaves the eigenvalues on its diagonal, and the eigenvectors as columns.
template <class L>
VOLTCONE_OUTLINE void diagonalise(int size, FullSquare<L>& a, FullSquare<L>& vectors) {
    constexpr int max_sweeps = 20;
    auto negligible = L::all(0);
    for (int i = 0; i < size; ++i) {
        for (int j = 0; j < size; ++j) {
            a.set(i, j, a.mirrored(i, j));
            vectors.set(i, j, {L::all(i == j ? 1 : 0), L::all(0)});
            negligible = negligible + norm(a(i, j)) * L::all(1e-24);
        }
    }
    bool turned = true;
    for (int sweep = 0; turned && sweep < max_sweeps; ++sweep) {
        turned = false;
        for (int p = 0; p < size; ++p) {
            for (int q = p + 1; q < size; ++q) {
                if (const auto turn = norm(a(p, q)) > negligible; L::any(turn)) {
                    rotate<L>(size, p, q, turn, a, vectors);
                    turned = true;
                }
            }
        }
    }
}

} // namespace voltcone::kernels
