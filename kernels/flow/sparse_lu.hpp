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

template <class Team>
void factor_in_place(const Team& team, const Pattern pattern, double* values) {
    using L = typename Team::Lane;
    const int lower = pattern.size;
    const int upper = lower + pattern.entries;
    in_order(
        team, pattern.waves, pattern.size, VOLTCONE_STEP(int k) {
            const Cx<L> pivot = load_complex(lanes, values, k);
            const Cx<L> inverse = conj(pivot) * (L::all(1) / norm(pivot));
            store_complex(lanes, values, k, inverse);
            const int* update = pattern.updates + pattern.first_update[k];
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
        });
}

template <bool Adjoint, bool ByLane, class L>
VOLTCONE_INLINE Cx<L> factor_entry(const L& lanes, const double* values, int i) {
    const Cx<L> entry = Coefficients<L, ByLane>{lanes, values}[i];
    return Adjoint ? conj(entry) : entry;
}

/// Overwrites x with Y^-1 x, or with Y^-H x if Adjoint. Its element for ground is left alone.
template <bool Adjoint, class Team, bool ByLane>
void solve_in_place(const Team& team, const Pattern& pattern, Coefficients<Team, ByLane> factor, double* x) {
    using L = typename Team::Lane;
    const int* start = pattern.start;
    const int* rows = pattern.rows;
    const double* values = factor.values;
    const int forward = pattern.size + (Adjoint ? pattern.entries : 0);
    const int backward = pattern.size + (Adjoint ? 0 : pattern.entries);
    in_order(
        team, pattern.waves, pattern.size, VOLTCONE_STEP(int k) {
            const Cx<L> known = load_complex(lanes, x, k);
            for (int e = start[k], end = start[k + 1]; e < end; ++e) {
                store_complex(lanes, x, rows[e],
                              minus_product(load_complex(lanes, x, rows[e]),
                                            factor_entry<Adjoint, ByLane>(lanes, values, forward + e), known));
            }
        });
    in_reverse(
        team, pattern.waves, pattern.size, VOLTCONE_STEP(int k) {
            Cx<L> sum = factor_entry<Adjoint, ByLane>(lanes, values, k) * load_complex(lanes, x, k);
            // The nearest row was the last to be found, so it comes last.
            for (int e = start[k + 1] - 1, first = start[k]; e >= first; --e) {
                sum = minus_product(sum, factor_entry<Adjoint, ByLane>(lanes, values, backward + e),
                                    load_complex(lanes, x, rows[e]));
            }
            store_complex(lanes, x, k, sum);
        });
}

} // namespace voltcone::kernels
