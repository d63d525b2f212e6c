// The normal matrix A A^T, and its sparse Cholesky factor in dense tiles.
//
// With G(p, q) = p q^H, the rows Re(w p Y q^H) and Re(w' p' Y q'^H) have the product
//
//   Re(w w' G(p, q') G(p', q) + w conj(w') G(p, p') G(q', q)) / 2.
//
// A diagonal tile holds the inverse of its triangle, so that the solves only multiply. A row that is empty, or that
// depends on those before it, gets a multiplier of zero.
#pragma once

#include "kernels/conic/hermitian.hpp"

namespace voltcone::kernels {

template <class L>
VOLTCONE_INLINE int in_tile(int which, int i, int j) {
    return (which * tile + i) * tile + j;
}

template <class L>
VOLTCONE_INLINE void add_to(const L& lanes, double* array, int i, typename L::Real value) {
    lanes.store(array, i, lanes.load(array, i) + value);
}

template <class L>
VOLTCONE_KERNEL void assemble_block(const L& lanes, const ProgramLayout& program, const BlockData& block,
                                    const FactorJob& job, const int* target) {
    for (int p = 0; p < block.probes; ++p) {
        for (int q = 0; q <= p; ++q) {
            Cx<L> sum;
            for (int k = 0; k < block.size; ++k) {
                sum = plus_product(sum, load_complex(lanes, job.probes, block.probe + p * block.size + k),
                                   conj(load_complex(lanes, job.probes, block.probe + q * block.size + k)));
            }
            store_complex(lanes, job.workspace, block.gram + p * block.probes + q, sum);
            store_complex(lanes, job.workspace, block.gram + q * block.probes + p, conj(sum));
        }
    }
    const auto gram = [&](int p, int q) {
        return load_complex(lanes, job.workspace, block.gram + p * block.probes + q);
    };
    for (int i = block.first_term; i < block.last_term; ++i) {
        const TermData a = program.terms[i];
        const Cx<L> half_weight{L::all(a.weight_re / 2), L::all(a.weight_im / 2)};
        for (int j = block.first_term; j <= i; ++j) {
            const TermData b = program.terms[j];
            const Cx<L> weight{L::all(b.weight_re), L::all(b.weight_im)};
            const Cx<L> sum = plus_product(weight * (gram(a.left, b.right) * gram(b.left, a.right)), conj(weight),
                                           gram(a.left, b.left) * gram(b.right, a.right));
            const auto value = dot(conj(half_weight), sum);
            add_to(lanes, job.factor, *target++, i != j && a.row == b.row ? value + value : value);
        }
    }
}

template <class Team>
void assemble_normal(const Team& team, const ProgramLayout program, const FactorJob job) {
    using L = typename Team::Lane;
    each(
        team, program.pattern.columns, VOLTCONE_STEP(int column) {
            for (int i = in_tile<L>(program.pattern.start[column], 0, 0);
                 i < in_tile<L>(program.pattern.start[column + 1], 0, 0); ++i) {
                lanes.store(job.factor, i, L::all(0));
            }
        });
    in_order(
        team, program.block_waves, program.block_count, VOLTCONE_STEP(int b) {
            assemble_block(lanes, program, program.blocks[b], job, program.targets + program.first_target[b]);
        });
    in_order(
        team, program.scalar_waves, program.ranges + 2 * program.outputs, VOLTCONE_STEP(int s) {
            const SparseRows& columns = program.columns;
            const int* target = program.targets + program.first_target[program.block_count + s];
            const auto scale = lanes.load(job.scales, s);
            const int first = columns.start[program.scalar_column + s];
            for (int i = first; i < columns.start[program.scalar_column + s + 1]; ++i) {
                for (int j = first; j <= i; ++j) {
                    add_to(lanes, job.factor, *target++, scale * scale * L::all(columns.value[i] * columns.value[j]));
                }
            }
        });
}

template <class L>
struct Tile {
    typename L::Real at[tile][tile];
};

template <class L>
VOLTCONE_INLINE Tile<L> load_tile(const L& lanes, const double* factor, int which) {
    Tile<L> t;
    for (int i = 0; i < tile; ++i) {
        for (int j = 0; j < tile; ++j) {
            t.at[i][j] = lanes.load(factor, in_tile<L>(which, i, j));
        }
    }
    return t;
}

/// Replaces a diagonal tile with the inverse of its Cholesky triangle. `floors` holds the least pivot of each row.
template <class L>
VOLTCONE_INLINE Tile<L> invert_diagonal(const L& lanes, double* factor, int which, const double* floors, int row) {
    Tile<L> lower = load_tile(lanes, factor, which);
    Tile<L> inverse{};
    for (int i = 0; i < tile; ++i) {
        for (int j = 0; j <= i; ++j) {
            auto sum = lower.at[i][j];
            for (int k = 0; k < j; ++k) {
                sum = sum - lower.at[i][k] * lower.at[j][k];
            }
            lower.at[i][j] = j < i ? sum * inverse.at[j][j] : sum;
        }
        const auto is_sound = lower.at[i][i] > lanes.load(floors, row + i);
        inverse.at[i][i] = L::select(is_sound, L::all(1) / L::sqrt(L::abs(lower.at[i][i])), L::all(0));
        for (int j = 0; j <= i; ++j) {
            for (int k = j; k < i; ++k) {
                inverse.at[i][j] = inverse.at[i][j] - inverse.at[i][i] * lower.at[i][k] * inverse.at[k][j];
            }
            lanes.store(factor, in_tile<L>(which, i, j), inverse.at[i][j]);
        }
    }
    return inverse;
}

/// Calls store(i, j, value) for each entry of a b^T.
template <class L, class Store>
VOLTCONE_INLINE void times_transposed(const Tile<L>& a, const Tile<L>& b, const Store& store) {
    for (int i = 0; i < tile; ++i) {
        for (int j = 0; j < tile; ++j) {
            auto sum = a.at[i][0] * b.at[j][0];
            for (int k = 1; k < tile; ++k) {
                sum = sum + a.at[i][k] * b.at[j][k];
            }
            store(i, j, sum);
        }
    }
}

template <class Team>
void factor_tiles(const Team& team, const TilePattern pattern, double* factor, double* floors) {
    using L = typename Team::Lane;
    using Real = typename L::Real;
    each(
        team, tile * pattern.columns, VOLTCONE_STEP(int row) {
            const Real diagonal = lanes.load(factor, in_tile<L>(pattern.start[row / tile], row % tile, row % tile));
            lanes.store(floors, row, diagonal * L::all(1e-14));
        });
    in_order(
        team, pattern.waves, pattern.columns, VOLTCONE_STEP(int column) {
            const int* update = pattern.updates + pattern.first_update[column];
            const int first = pattern.start[column];
            const Tile<L> inverse = invert_diagonal(lanes, factor, first, floors, tile * column);
            for (int a = first + 1; a < pattern.start[column + 1]; ++a) {
                times_transposed(load_tile(lanes, factor, a), inverse,
                                 [&](int i, int j, Real value) { lanes.store(factor, in_tile<L>(a, i, j), value); });
                const Tile<L> left = load_tile(lanes, factor, a);
                for (int b = first + 1; b <= a; ++b) {
                    const int target = *update++;
                    times_transposed(left, load_tile(lanes, factor, b), [&](int i, int j, Real value) {
                        add_to(lanes, factor, in_tile<L>(target, i, j), -value);
                    });
                }
            }
        });
}

template <class Team>
void factor_normal(const Team& team, const ProgramLayout& program, const FactorJob& job) {
    assemble_normal(team, program, job);
    factor_tiles(team, program.pattern, job.factor, job.workspace);
}

template <bool ByLane, class Team>
void solve_normal(const Team& team, const TilePattern pattern, const double* factor, double* rows) {
    using L = typename Team::Lane;
    in_order(
        team, pattern.waves, pattern.columns, VOLTCONE_STEP(int column) {
            const int first = pattern.start[column];
            typename L::Real x[tile] = {};
            for (int i = tile - 1; i >= 0; --i) {
                for (int j = 0; j <= i; ++j) {
                    x[i] = x[i] +
                           fetch<ByLane>(lanes, factor, in_tile<L>(first, i, j)) * lanes.load(rows, tile * column + j);
                }
                lanes.store(rows, tile * column + i, x[i]);
            }
            for (int t = first + 1; t < pattern.start[column + 1]; ++t) {
                const int row = tile * pattern.row[t];
                for (int i = 0; i < tile; ++i) {
                    auto sum = lanes.load(rows, row + i);
                    for (int j = 0; j < tile; ++j) {
                        sum = sum - fetch<ByLane>(lanes, factor, in_tile<L>(t, i, j)) * x[j];
                    }
                    lanes.store(rows, row + i, sum);
                }
            }
        });
    in_reverse(
        team, pattern.waves, pattern.columns, VOLTCONE_STEP(int column) {
            const int first = pattern.start[column];
            typename L::Real x[tile];
            for (int j = 0; j < tile; ++j) {
                x[j] = lanes.load(rows, tile * column + j);
            }
            // From the farthest tile, so that only the last waits for the column before.
            for (int t = pattern.start[column + 1] - 1; t > first; --t) {
                for (int i = 0; i < tile; ++i) {
                    const auto known = lanes.load(rows, tile * pattern.row[t] + i);
                    for (int j = 0; j < tile; ++j) {
                        x[j] = x[j] - fetch<ByLane>(lanes, factor, in_tile<L>(t, i, j)) * known;
                    }
                }
            }
            for (int j = 0; j < tile; ++j) {
                auto sum = L::all(0);
                for (int i = j; i < tile; ++i) {
                    sum = sum + fetch<ByLane>(lanes, factor, in_tile<L>(first, i, j)) * x[i];
                }
                lanes.store(rows, tile * column + j, sum);
            }
        });
}

} // namespace voltcone::kernels
