// Products with the constraint matrix A = S F, where F takes each block Y to its moments p Y q^H.
//
// Keeping A in this form costs about as many operations as a dense block of it, from a tenth of the numbers.
#pragma once

#include "kernels/conic/hermitian.hpp"

namespace voltcone::kernels {

template <class L>
VOLTCONE_INLINE typename L::Real row_times(const L& lanes, const SparseRows& matrix, int row, const double* vector) {
    auto sum = L::all(0);
    for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
        sum = sum + L::all(matrix.value[k]) * lanes.load(vector, matrix.index[k]);
    }
    return sum;
}

/// Writes the moments of the Hermitian matrix whose lower triangle is `y` to their columns.
template <bool ByLane, class L, class S>
VOLTCONE_INLINE void take_moments(const L& lanes, S size, const ProgramLayout& program, const BlockData& block,
                                  const double* probes, const Square<L, S::capacity>& y, double* columns) {
    for (int f = block.first_fan; f < block.last_fan; ++f) {
        const Fan fan = program.fans[f];
        Cx<L> left[S::capacity];
        each_row(size, 0, [&](int i) {
            const Cx<L> p = fetch_complex<ByLane>(lanes, probes, fan.probe + i);
            for (int j = 0; j < size(); ++j) {
                left[j] = i == j ? left[j] + p * y.re[i][i] : plus_product(left[j], p, y.mirrored(i, j));
            }
        });
        for (int m = fan.first_moment; m < fan.last_moment; ++m) {
            const MomentData moment = program.moments[m];
            Cx<L> sum;
            for (int j = 0; j < size(); ++j) {
                sum = plus_product(sum, left[j], conj(fetch_complex<ByLane>(lanes, probes, moment.probe + j)));
            }
            lanes.store(columns, moment.column, sum.re);
            lanes.store(columns, moment.column + 1, sum.im);
        }
    }
}

/// The adjoint: the lower triangle of the gradient in Y of the sum of weight_of(column) * column over its moments.
template <bool ByLane, class L, class S, class Weight>
VOLTCONE_INLINE void spread_moments(const L& lanes, S size, const ProgramLayout& program, const BlockData& block,
                                    const double* probes, const Weight& weight_of, Square<L, S::capacity>& z) {
    each_row(size, 0, [&](int i) {
        for (int j = 0; j <= i; ++j) {
            z.set(i, j, {});
        }
    });
    for (int f = block.first_fan; f < block.last_fan; ++f) {
        const Fan fan = program.fans[f];
        Cx<L> right[S::capacity];
        for (int m = fan.first_moment; m < fan.last_moment; ++m) {
            const MomentData moment = program.moments[m];
            const Cx<L> weight = Cx<L>{weight_of(moment.column), weight_of(moment.column + 1)} * L::all(0.5);
            for (int j = 0; j < size(); ++j) {
                right[j] = plus_product(right[j], weight, fetch_complex<ByLane>(lanes, probes, moment.probe + j));
            }
        }
        Cx<L> left[S::capacity];
        each_row(size, 0, [&](int i) {
            left[i] = fetch_complex<ByLane>(lanes, probes, fan.probe + i);
            for (int j = 0; j < i; ++j) {
                z.set(i, j, plus_product(plus_product(z(i, j), conj(left[i]), right[j]), conj(right[i]), left[j]));
            }
            z.re[i][i] = z.re[i][i] + L::all(2) * dot(left[i], right[i]);
        });
    }
}

} // namespace voltcone::kernels
