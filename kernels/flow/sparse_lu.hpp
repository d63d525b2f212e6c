// Y = L D U of a complex matrix with a symmetric pattern, without pivoting, and the solves with Y and Y^H.
// L and U have unit diagonals, and the factor stores 1 / D. The layout is that of Circuit::admittance.
#pragma once

#include "kernels/complex.hpp"
#include "kernels/flow/jobs.hpp"

namespace voltcone::kernels {

/// Reads an array of complex numbers that either differs by lane or is shared.
template <class L, bool ByLane>
struct Coefficients {
    L lanes;
    const double* values;

    VOLTCONE_INLINE Cx<L> operator[](int i) const {
        if constexpr (ByLane) {
            return load_complex(lanes, values, i);
        } else {
            return broadcast_complex<L>(values, i);
        }
    }
};

template <class L>
VOLTCONE_KERNEL void factor_in_place(const L& lanes, const Pattern& pattern, double* values) {
    const int lower = pattern.size;
    const int upper = lower + pattern.entries;
    const int* update = pattern.updates;
    for (int k = 0; k < pattern.size; ++k) {
        const Cx<L> pivot = load_complex(lanes, values, k);
        const Cx<L> inverse = conj(pivot) * (L::all(1) / norm(pivot));
        store_complex(lanes, values, k, inverse);
        const int end = pattern.start[k + 1];
        for (int i = pattern.start[k]; i < end; ++i) {
            const Cx<L> l = load_complex(lanes, values, lower + i) * inverse;
            const Cx<L> u = load_complex(lanes, values, upper + i) * inverse;
            add_complex(lanes, values, pattern.rows[i], -(l * load_complex(lanes, values, upper + i)));
            for (int j = i + 1; j < end; ++j, ++update) {
                add_complex(lanes, values, lower + *update, -(u * load_complex(lanes, values, lower + j)));
                add_complex(lanes, values, upper + *update, -(l * load_complex(lanes, values, upper + j)));
            }
            store_complex(lanes, values, lower + i, l);
            store_complex(lanes, values, upper + i, u);
        }
    }
}

/// Overwrites x with Y^-1 x, or with Y^-H x if Adjoint, and sets its element for ground to zero.
template <bool Adjoint, class L, bool ByLane>
VOLTCONE_KERNEL void solve_in_place(const L& lanes, const Pattern& pattern, Coefficients<L, ByLane> factor, double* x) {
    const int size = pattern.size;
    const int* start = pattern.start;
    const int* rows = pattern.rows;
    const int forward = size + (Adjoint ? pattern.entries : 0);
    const int backward = size + (Adjoint ? 0 : pattern.entries);
    const auto at = [&](int i) { return Adjoint ? conj(factor[i]) : factor[i]; };
    for (int k = 0; k < size; ++k) {
        const Cx<L> known = load_complex(lanes, x, k);
        for (int e = start[k], end = start[k + 1]; e < end; ++e) {
            store_complex(lanes, x, rows[e], minus_product(load_complex(lanes, x, rows[e]), at(forward + e), known));
        }
    }
    for (int k = size - 1; k >= 0; --k) {
        Cx<L> sum = at(k) * load_complex(lanes, x, k);
        // The nearest row was the last to be found, so it comes last.
        for (int e = start[k + 1] - 1, first = start[k]; e >= first; --e) {
            sum = minus_product(sum, at(backward + e), load_complex(lanes, x, rows[e]));
        }
        store_complex(lanes, x, k, sum);
    }
    store_complex(lanes, x, size, Cx<L>{});
}

} // namespace voltcone::kernels
