// A Hermitian matrix K of 2x2 blocks on a Pattern: its L D L^H, its inertia, solves, and the entries of K^-1 that lie
// on the pattern (by the recurrence of Takahashi, Fagan and Chen).
//
// Each node has two unknowns, a voltage v and the multiplier z of its current balance. A matrix stores four numbers per
// node (vv, zz, then the complex zv) and then eight per entry (the complex vv, vz, zv, zz of the row against the
// column). A vector stores the complex v and z per node.
#pragma once

#include "kernels/complex.hpp"
#include "kernels/flow/jobs.hpp"

namespace voltcone::kernels {

template <class L>
struct Duo {
    Cx<L> v;
    Cx<L> z;

    friend VOLTCONE_INLINE Duo operator+(Duo a, Duo b) { return {a.v + b.v, a.z + b.z}; }
    friend VOLTCONE_INLINE Duo operator-(Duo a, Duo b) { return {a.v - b.v, a.z - b.z}; }
};

template <class L>
struct Quad {
    Cx<L> vv;
    Cx<L> vz;
    Cx<L> zv;
    Cx<L> zz;

    friend VOLTCONE_INLINE Quad operator+(Quad a, Quad b) {
        return {a.vv + b.vv, a.vz + b.vz, a.zv + b.zv, a.zz + b.zz};
    }
    friend VOLTCONE_INLINE Quad operator-(Quad a) { return {-a.vv, -a.vz, -a.zv, -a.zz}; }
    friend VOLTCONE_INLINE Quad adjoint(Quad a) { return {conj(a.vv), conj(a.zv), conj(a.vz), conj(a.zz)}; }
    friend VOLTCONE_INLINE Duo<L> operator*(Quad a, Duo<L> x) {
        return {plus_product(a.vv * x.v, a.vz, x.z), plus_product(a.zv * x.v, a.zz, x.z)};
    }
    friend VOLTCONE_INLINE Quad operator*(Quad a, Quad b) {
        const Duo<L> left = a * Duo<L>{b.vv, b.zv};
        const Duo<L> right = a * Duo<L>{b.vz, b.zz};
        return {left.v, right.v, left.z, right.z};
    }
};

template <class L>
VOLTCONE_INLINE Quad<L> load_quad(const L& lanes, const double* values, int at) {
    return {load_complex(lanes, values, at), load_complex(lanes, values, at + 1), load_complex(lanes, values, at + 2),
            load_complex(lanes, values, at + 3)};
}

template <class L>
struct SaddleMatrix {
    L lanes;
    Pattern pattern;
    double* values;

    VOLTCONE_INLINE Quad<L> diagonal(int k) const {
        const Cx<L> reals = load_complex(lanes, values, 2 * k);
        const Cx<L> zv = load_complex(lanes, values, 2 * k + 1);
        return {real_valued<L>(reals.re), conj(zv), zv, real_valued<L>(reals.im)};
    }
    VOLTCONE_INLINE void set_diagonal(int k, Quad<L> block) const {
        store_complex(lanes, values, 2 * k, Cx<L>{block.vv.re, block.zz.re});
        store_complex(lanes, values, 2 * k + 1, block.zv);
    }
    VOLTCONE_INLINE Quad<L> entry(int e) const { return load_quad(lanes, values, 2 * pattern.size + 4 * e); }
    VOLTCONE_INLINE void set_entry(int e, Quad<L> block) const {
        const int at = 2 * pattern.size + 4 * e;
        store_complex(lanes, values, at, block.vv);
        store_complex(lanes, values, at + 1, block.vz);
        store_complex(lanes, values, at + 2, block.zv);
        store_complex(lanes, values, at + 3, block.zz);
    }

    /// Adds the Hermitian block as a form in the differences between the pair's unknowns.
    VOLTCONE_INLINE void add_across(const NodePair& pair, Quad<L> block) const {
        if (pair.from < pattern.size) {
            set_diagonal(pair.from, diagonal(pair.from) + block);
        }
        if (pair.to < pattern.size) {
            set_diagonal(pair.to, diagonal(pair.to) + block);
        }
        if (pair.entry >= 0) {
            set_entry(pair.entry, entry(pair.entry) + -block);
        }
    }
};

template <class L>
VOLTCONE_INLINE Duo<L> load_duo(const L& lanes, const double* vector, int k) {
    return {load_complex(lanes, vector, 2 * k), load_complex(lanes, vector, 2 * k + 1)};
}

template <class L>
VOLTCONE_INLINE void store_duo(const L& lanes, double* vector, int k, Duo<L> x) {
    store_complex(lanes, vector, 2 * k, x.v);
    store_complex(lanes, vector, 2 * k + 1, x.z);
}

/// Overwrites the matrix with L and 1 / D. Returns how many more eigenvalues are negative than positive, or a huge
/// number where rounding leaves a pivot's sign in doubt.
template <class Team>
typename Team::Total factor_saddle(const SaddleMatrix<Team>& whole) {
    using L = typename Team::Lane;
    using Real = typename L::Real;
    const Pattern pattern = whole.pattern;
    double* values = whole.values;
    return sum_in_order(
        whole.lanes, pattern.waves, pattern.size, VOLTCONE_STEP(int k) {
            const SaddleMatrix<L> matrix{lanes, pattern, values};
            const int* update = pattern.updates + pattern.first_update[k];
            const Quad<L> pivot = matrix.diagonal(k);
            const Real straight = pivot.vv.re * pivot.zz.re;
            const Real determinant = straight - norm(pivot.zv);
            const Real definite = L::select(pivot.vv.re < Real{}, L::all(2), L::all(-2));
            const auto sure = L::abs(determinant) > L::all(1e-13) * (L::abs(straight) + norm(pivot.zv));

            const Real scale = L::all(1) / determinant;
            const Quad<L> inverse{pivot.zz * scale, pivot.vz * -scale, pivot.zv * -scale, pivot.vv * scale};
            matrix.set_diagonal(k, inverse);
            const int end = pattern.start[k + 1];
            for (int i = pattern.start[k]; i < end; ++i) {
                const Quad<L> column = matrix.entry(i);
                const Quad<L> multiplier = column * inverse;
                const Quad<L> right = -adjoint(multiplier);
                matrix.set_diagonal(pattern.rows[i], matrix.diagonal(pattern.rows[i]) + column * right);
                for (int j = i + 1; j < end; ++j, ++update) {
                    matrix.set_entry(*update, matrix.entry(*update) + matrix.entry(j) * right);
                }
                matrix.set_entry(i, multiplier);
            }
            return L::select(sure, L::select(determinant < Real{}, Real{}, definite), L::all(1e12));
        });
}

/// The first half of a solve: overwrites b with D^-1 L^-1 b, and returns b^H K^-1 b.
template <class Team>
typename Team::Total eliminate(const SaddleMatrix<Team>& whole, double* vector) {
    using L = typename Team::Lane;
    const Pattern pattern = whole.pattern;
    double* values = whole.values;
    return sum_in_order(
        whole.lanes, pattern.waves, pattern.size, VOLTCONE_STEP(int k) {
            const SaddleMatrix<L> factor{lanes, pattern, values};
            const Duo<L> known = load_duo(lanes, vector, k);
            for (int e = pattern.start[k]; e < pattern.start[k + 1]; ++e) {
                store_duo(lanes, vector, pattern.rows[e],
                          load_duo(lanes, vector, pattern.rows[e]) - factor.entry(e) * known);
            }
            const Duo<L> scaled = factor.diagonal(k) * known;
            store_duo(lanes, vector, k, scaled);
            return dot(known.v, scaled.v) + dot(known.z, scaled.z);
        });
}

/// The second half, which leaves K^-1 b.
template <class Team>
void substitute(const SaddleMatrix<Team>& whole, double* vector) {
    using L = typename Team::Lane;
    const Pattern pattern = whole.pattern;
    double* values = whole.values;
    in_reverse(
        whole.lanes, pattern.waves, pattern.size, VOLTCONE_STEP(int k) {
            const SaddleMatrix<L> factor{lanes, pattern, values};
            Duo<L> sum = load_duo(lanes, vector, k);
            for (int e = pattern.start[k]; e < pattern.start[k + 1]; ++e) {
                sum = sum - adjoint(factor.entry(e)) * load_duo(lanes, vector, pattern.rows[e]);
            }
            store_duo(lanes, vector, k, sum);
        });
}

/// Overwrites the factor with the entries of K^-1. After its last entry the matrix must have room for one column more,
/// or if it has waves, for all its entries again.
template <class Team>
void invert_on_pattern(const SaddleMatrix<Team>& whole) {
    using L = typename Team::Lane;
    const Pattern pattern = whole.pattern;
    double* values = whole.values;
    in_reverse(
        whole.lanes, pattern.waves, pattern.size, VOLTCONE_STEP(int k) {
            const SaddleMatrix<L> matrix{lanes, pattern, values};
            const int first = pattern.start[k];
            const int count = pattern.start[k + 1] - first;
            const int sums = pattern.entries + (pattern.waves.count > 0 ? first : 0);
            for (int i = 0; i < count; ++i) {
                matrix.set_entry(sums + i, matrix.diagonal(pattern.rows[first + i]) * matrix.entry(first + i));
            }
            const int* update = pattern.updates + pattern.first_update[k];
            for (int i = 0; i < count; ++i) {
                for (int j = i + 1; j < count; ++j, ++update) {
                    const Quad<L> below = matrix.entry(*update);
                    matrix.set_entry(sums + j, matrix.entry(sums + j) + below * matrix.entry(first + i));
                    matrix.set_entry(sums + i, matrix.entry(sums + i) + adjoint(below) * matrix.entry(first + j));
                }
            }
            Quad<L> diagonal = matrix.diagonal(k);
            for (int i = 0; i < count; ++i) {
                diagonal = diagonal + adjoint(matrix.entry(first + i)) * matrix.entry(sums + i);
                matrix.set_entry(first + i, -matrix.entry(sums + i));
            }
            matrix.set_diagonal(k, diagonal);
        });
}

} // namespace voltcone::kernels
