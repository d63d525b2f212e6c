// The projections of an iteration, as launches of their own. With the rest of the iteration they would not fit in the
// registers, and every warp would wait for the few lanes that need Jacobi's method.
//
// The larger cliques of a mesh go to the dense libraries: with Y = V diag(w) V^H, the projection is B B^H for
// B = V diag(sqrt(max(w, 0))).
#pragma once

#include "kernels/conic/psd_cone.hpp"
#include "kernels/cuda/team.hpp"

#include <algorithm>

namespace voltcone::kernels::VOLTCONE_SYSTEM {

/// `blocks` lists those of one size.
inline void project_by_library(const Team& team, const BlockData* all, const int* blocks, int count, int size,
                               const double* iterate, double* projected) {
    using L = Team::Lane;
    const std::ptrdiff_t area = std::ptrdiff_t{2} * size * size;
    const int matrices = count * team.width;
    double* vectors = team.call->scratch<double>(area * matrices);
    double* squares = team.call->scratch<double>(area * matrices);
    double* values = team.call->scratch<double>(static_cast<std::size_t>(size) * matrices);
    each(
        team, count, VOLTCONE_STEP(int k) {
            double* matrix = vectors + area * (k * lanes.width + lanes.lane);
            for (int j = 0; j < size; ++j) {
                for (int i = 0; i < size; ++i) {
                    const int at = all[blocks[k]].offset + packed<L>(i, j);
                    const double scale = i == j ? 1 : 1 / root_two;
                    const double re = i >= j ? scale * lanes.load(iterate, at) : 0;
                    const double im = i > j ? scale * lanes.load(iterate, at + 1) : 0;
                    // A lane that has overflowed must not fail the batch. Its own iterate keeps the news.
                    const bool is_finite = L::abs(re) + L::abs(im) < 1e100;
                    matrix[2 * (j * size + i)] = is_finite ? re : 0;
                    matrix[2 * (j * size + i) + 1] = is_finite ? im : 0;
                }
            }
        });
    find_eigenvectors(*team.call, size, matrices, vectors, values);
    each(
        team, count, VOLTCONE_STEP(int k) {
            const std::ptrdiff_t which = k * lanes.width + lanes.lane;
            for (int at = 0; at < area; ++at) {
                vectors[area * which + at] *= L::sqrt(L::max(values[size * which + at / (2 * size)], 0));
            }
        });
    multiply_by_adjoints(size, matrices, vectors, squares);
    each(
        team, count, VOLTCONE_STEP(int k) {
            const double* matrix = squares + area * (k * lanes.width + lanes.lane);
            for (int i = 0; i < size; ++i) {
                for (int j = 0; j <= i; ++j) {
                    const int at = all[blocks[k]].offset + packed<L>(i, j);
                    lanes.store(projected, at, matrix[2 * (j * size + i)] * (i == j ? 1 : root_two));
                    if (i > j) {
                        lanes.store(projected, at + 1, matrix[2 * (j * size + i) + 1] * root_two);
                    }
                }
            }
        });
}

/// Returns whether the block needs Jacobi's method instead.
VOLTCONE_INLINE bool try_rank_one(const Team::Lane& lanes, const BlockData& block, const double* iterate,
                                  double* projected) {
    using L = Team::Lane;
    bool is_hard = false;
    with_size<L>(block.size, [&](auto size) {
        Square<L, decltype(size)::capacity> y;
        Square<L, decltype(size)::capacity> z;
        unpack(lanes, size, iterate, block.offset, y);
        is_hard = project_rank_one<L>(size, y, z);
        for_packed<L>(size, z, [&](int at, double value) { lanes.store(projected, block.offset + at, value); });
    });
    return is_hard;
}

inline void project_small_blocks(const Team& team, const BlockData* blocks, int count, const double* iterate,
                                 double* projected) {
    using L = Team::Lane;
    double* is_hard = team.call->scratch<double>(static_cast<std::size_t>(count) * team.width);
    each(
        team, count, VOLTCONE_STEP(int b) {
            lanes.store(is_hard, b,
                        blocks[b].size < least_large_size && try_rank_one(lanes, blocks[b], iterate, projected) ? 1
                                                                                                                : 0);
        });
    each(
        team, count, VOLTCONE_STEP(int b) {
            if (lanes.load(is_hard, b) != 0) {
                const Size<L, 0> size{blocks[b].size};
                FullSquare<L> y;
                unpack(lanes, size, iterate, blocks[b].offset, y);
                project_by_jacobi<L>(size(), y);
                for_packed<L>(size, y,
                              [&](int at, double value) { lanes.store(projected, blocks[b].offset + at, value); });
            }
        });
}

/// See kernels/conic/admm.hpp.
inline const double* project_ahead(const Team& team, const ProgramLayout& program, const double* iterate) {
    constexpr int most_matrices = 16384; // Users report failures of cuSOLVER's batched solvers past 32,000.
    double* projected = team.call->scratch<double>(static_cast<std::size_t>(program.scalar_offset) * team.width);
    project_small_blocks(team, program.blocks, program.block_count, iterate, projected);
    const Waves& sizes = program.large_blocks;
    const int most = std::max(1, most_matrices / team.width);
    for (int group = 0; group < sizes.count; ++group) {
        for (int first = sizes.start[group]; first < sizes.start[group + 1]; first += most) {
            project_by_library(team, program.blocks, sizes.items + first,
                               std::min(most, sizes.start[group + 1] - first), least_large_size + group, iterate,
                               projected);
        }
    }
    return projected;
}

} // namespace voltcone::kernels::VOLTCONE_SYSTEM
