// ADMM's first point: each block lifts a power flow, and its dual follows from the adjoint's prices.
//
// A block's dual is Z = c + A^T y. The multipliers of the rows that tie its inputs u to its parent are not given. Going
// up the tree they are set to take the Schur complement of Z on u out of the block and into the parent, which leaves
// Z >= 0 and Z x = 0. A little curvature is kept across u, so that the projections have rank one from the start.
//
// Z differs from c only in directions that the rows fix, so it is also the cost from then on.
#pragma once

#include "kernels/conic/products.hpp"

namespace voltcone::kernels {

/// Adds weight * (1 - y y^H / |y|^2) to the leading corner of z.
template <class L>
VOLTCONE_KERNEL void add_across(int corner, const Cx<L>* y, typename L::Real weight, Square<L, max_block_size>& z) {
    auto length = L::all(1e-100);
    for (int i = 0; i < corner; ++i) {
        length = length + norm(y[i]);
    }
    const auto along = weight / length;
    for (int i = 0; i < corner; ++i) {
        for (int j = 0; j <= i; ++j) {
            z.set(i, j, minus_product(z(i, j), y[i] * along, conj(y[j])));
        }
        z.re[i][i] = z.re[i][i] + weight;
    }
}

/// Eliminates all but the leading corner of a lower triangle. Where the prices make it indefinite, small and negative
/// pivots are passed over, as they would blow up on the way to the source.
template <class L>
VOLTCONE_KERNEL void schur_complement(int size, int corner, double least_pivot, Square<L, max_block_size>& z) {
    for (int k = size - 1; k >= corner; --k) {
        const auto inverse = L::select(z.re[k][k] > L::all(least_pivot), L::all(1) / z.re[k][k], L::all(0));
        for (int i = 0; i < k; ++i) {
            const Cx<L> scaled = conj(z(k, i)) * inverse;
            for (int j = 0; j <= i; ++j) {
                z.set(i, j, minus_product(z(i, j), scaled, z(k, j)));
            }
        }
    }
}

/// Writes the multipliers that subtract `corner` from the block's dual. The inputs' T has orthogonal columns.
template <bool ByLane, class L>
VOLTCONE_KERNEL void pass_to_parent(const L& lanes, const BlockData& block, const double* probes,
                                    const Square<L, max_block_size>& corner, double* rows) {
    const int count = block.inputs;
    Square<L, max_block_size> dual_basis; // inverse(T)^H
    for (int j = 0; j < count; ++j) {
        auto length = L::all(0);
        for (int i = 0; i < count; ++i) {
            dual_basis.set(i, j, fetch_complex<ByLane>(lanes, probes, block.probe + i * block.size + j));
            length = length + norm(dual_basis(i, j));
        }
        const auto inverse = L::all(1) / length;
        for (int i = 0; i < count; ++i) {
            dual_basis.set(i, j, dual_basis(i, j) * inverse);
        }
    }
    for (int a = 0; a < count; ++a) {
        Cx<L> left[max_block_size];
        for (int i = 0; i < count; ++i) {
            for (int j = 0; j < count; ++j) {
                left[j] = plus_product(left[j], dual_basis(a, i), corner.mirrored(i, j));
            }
        }
        for (int b = 0; b <= a; ++b) {
            Cx<L> sum;
            for (int j = 0; j < count; ++j) {
                sum = minus_product(sum, left[j], conj(dual_basis(b, j)));
            }
            const int row = block.input_row + packed<L>(a, b);
            lanes.store(rows, row, a == b ? sum.re : sum.re + sum.re);
            if (a != b) {
                lanes.store(rows, row + 1, sum.im + sum.im);
            }
        }
    }
}

template <bool ByLane, class L>
VOLTCONE_KERNEL void start_block(const L& lanes, const ProgramLayout& program, int b, const double* probes,
                                 const AdmmState& state, const StartJob& job) {
    using Real = typename L::Real;
    const BlockData& block = program.blocks[b];
    const Size<L, 0> size{block.size};
    Cx<L> y[max_block_size];
    for (int i = 0; i < size(); ++i) {
        y[i] = load_complex(lanes, job.states, block.state + i);
    }
    const auto weight_of = [&](int column) {
        return lanes.load(state.columns, column) + row_times(lanes, program.columns, column, state.rows);
    };
    Square<L, max_block_size> dual;
    spread_moments<ByLane>(lanes, size, program, block, probes, weight_of, dual);
    add_across<L>(size(), y, lanes.load(job.penalty, b), dual);

    Square<L, max_block_size> other;
    for (int i = 0; i < size(); ++i) {
        for (int j = 0; j <= i; ++j) {
            other.set(i, j, dual(i, j));
        }
    }
    schur_complement<L>(size(), block.inputs, job.least_pivot, other);
    add_across<L>(block.inputs, y, L::all(-job.slack), other);
    pass_to_parent<ByLane>(lanes, block, probes, other, state.rows);

    for (int i = 0; i < size(); ++i) {
        for (int j = 0; j <= i; ++j) {
            dual.set(i, j, i < block.inputs ? dual(i, j) - other(i, j) : dual(i, j));
            other.set(i, j, y[i] * conj(y[j]) - dual(i, j));
        }
    }
    for_packed<L>(size, dual, [&](int at, Real value) { lanes.store(state.cost, block.offset + at, value); });
    for_packed<L>(size, other, [&](int at, Real value) { lanes.store(state.iterate, block.offset + at, value); });
}

template <bool ByLane, class Team>
void start_admm(const Team& team, const ProgramLayout program, const MetricData metric, const AdmmState state,
                const StartJob job) {
    using L = typename Team::Lane;
    in_reverse(
        team, program.block_waves, program.block_count,
        VOLTCONE_STEP(int b) { start_block<ByLane>(lanes, program, b, metric.probes, state, job); });
    each(
        team, program.ranges + 2 * program.outputs, VOLTCONE_STEP(int s) {
            const int column = program.scalar_column + s;
            const auto scale = fetch<ByLane>(lanes, metric.scales, s);
            const auto dual =
                scale * (lanes.load(state.columns, column) + row_times(lanes, program.columns, column, state.rows));
            lanes.store(state.cost, program.scalar_offset + s, dual);
            lanes.store(state.iterate, program.scalar_offset + s, lanes.load(job.values, s) / scale - dual);
        });
}

} // namespace voltcone::kernels
