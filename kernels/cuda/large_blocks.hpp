// Projects the larger cliques of a mesh by the dense libraries: with Y = V diag(w) V^H, the projection is B B^H for
// B = V diag(sqrt(max(w, 0))).
#pragma once

#include "kernels/conic/hermitian.hpp"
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

/// See kernels/conic/admm.hpp.
inline const double* project_large_blocks(const Team& team, const ProgramLayout& program, const double* iterate) {
    constexpr int most_matrices = 16384; // Users report failures of cuSOLVER's batched solvers past 32,000.
    const Waves& sizes = program.large_blocks;
    if (sizes.count == 0) {
        return nullptr;
    }
    double* projected = team.call->scratch<double>(static_cast<std::size_t>(program.scalar_offset) * team.width);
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
