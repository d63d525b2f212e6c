// One iteration of ADMM in its Douglas-Rachford form, and reading its result. With the iterate t and the cost c,
//
//   z = the point of the cones nearest to t,     r = 2 z - t - c,
//   y = inverse(A A^T) (A r - rhs),              t <- t + relaxation (r - A^T y - z).
//
// At the fixed point z is the solution and z - t its dual.
#pragma once

#include "kernels/conic/cholesky.hpp"
#include "kernels/conic/products.hpp"
#include "kernels/conic/psd_cone.hpp"
#include "kernels/conic/scalar_sets.hpp"

#include <cstddef>
#include <type_traits>

namespace voltcone::kernels {

/// For a range, or counting on from those, for an output's two scalars: calls visit(scalar, scale, wanted, allowed)
/// with the iterate and its projection, in the units of the columns.
template <bool ByLane, class L, class Visit>
VOLTCONE_INLINE void project_scalars(const L& lanes, const ProgramLayout& program, const MetricData& metric,
                                     const AdmmState& state, int item, const Visit& visit) {
    if (item < program.ranges) {
        const int s = item;
        const auto scale = fetch<ByLane>(lanes, metric.scales, s);
        const auto wanted = lanes.load(state.iterate, program.scalar_offset + s) * scale;
        const auto best =
            state.range_costs == nullptr
                ? wanted
                : step_down_cost(lanes, state.range_costs, s * RangeCostField::count, wanted, scale * scale);
        visit(s, scale, wanted,
              clamp_between<L>(best, lanes.load(state.bounds, 2 * s), lanes.load(state.bounds, 2 * s + 1)));
    } else {
        const int k = item - program.ranges;
        const int s = program.ranges + 2 * k;
        const int at = program.scalar_offset + s;
        const auto scale = fetch<ByLane>(lanes, metric.scales, s);
        const Cx<L> wanted = Cx<L>{lanes.load(state.iterate, at), lanes.load(state.iterate, at + 1)} * scale;
        const Cx<L> allowed =
            project_output(lanes, state.bounds, 2 * program.ranges + k * CapabilityField::count, wanted);
        visit(s, scale, wanted.re, allowed.re);
        visit(s + 1, scale, wanted.im, allowed.im);
    }
}

/// Takes the part of the step that does not depend on y for one element, and returns its r.
template <class L>
VOLTCONE_INLINE typename L::Real reflect(const L& lanes, const AdmmState& state, int at, typename L::Real z,
                                         typename L::Real relaxation) {
    const auto t = lanes.load(state.iterate, at);
    const auto step = z - t - lanes.load(state.cost, at);
    lanes.store(state.iterate, at, t + relaxation * step);
    return z + step;
}

/// A device returns an array like the iterate with the blocks' projections. The CPU makes each where it is needed.
template <class L>
VOLTCONE_DRIVER std::nullptr_t project_ahead(const L& /*lanes*/, const ProgramLayout& /*program*/,
                                             const double* /*iterate*/) {
    return nullptr;
}

template <bool ByLane, class L, class S, class Projected>
VOLTCONE_BLOCK void reflect_block(const L& lanes, S size, const ProgramLayout& program, const BlockData& block,
                                  const double* probes, const AdmmState state, Projected projected, double relaxation) {
    const auto weight = L::all(relaxation);
    const auto scale = L::all(root_two);
    const int offset = block.offset;
    Square<L, S::capacity> y;
    if constexpr (std::is_pointer_v<Projected>) {
        unpack(lanes, size, projected, offset, y);
    } else {
        project_block(lanes, size, state.iterate, offset, y);
    }
    each_row(size, 0, [&](int i) {
        for (int j = 0; j < i; ++j) {
            const int at = offset + packed<L>(i, j);
            const Cx<L> r{reflect(lanes, state, at, y.re[i][j] * scale, weight),
                          reflect(lanes, state, at + 1, y.im[i][j] * scale, weight)};
            y.set(i, j, r * L::all(1 / root_two));
        }
        y.re[i][i] = reflect(lanes, state, offset + packed<L>(i, i), y.re[i][i], weight);
    });
    take_moments<ByLane>(lanes, size, program, block, probes, y, state.columns);
}

template <bool ByLane, class L, class S>
VOLTCONE_BLOCK void correct_block(const L& lanes, S size, const ProgramLayout& program, const BlockData& block,
                                  const double* probes, const AdmmState state, double relaxation) {
    const int offset = block.offset;
    const auto weight_of = [&](int column) { return row_times(lanes, program.columns, column, state.rows); };
    Square<L, S::capacity> z;
    spread_moments<ByLane>(lanes, size, program, block, probes, weight_of, z);
    for_packed<L>(size, z, [&](int at, typename L::Real value) {
        add_to(lanes, state.iterate, offset + at, value * L::all(-relaxation));
    });
}

template <bool ByLane, class L, class Projected>
VOLTCONE_INLINE void reflect_any_block(const L& lanes, const ProgramLayout& program, const BlockData& block,
                                       const double* probes, const AdmmState& state, Projected projected,
                                       double relaxation) {
    with_size<L>(block.size, [&](auto size) {
        reflect_block<ByLane>(lanes, size, program, block, probes, state, projected, relaxation);
    });
}

template <bool ByLane, class L>
VOLTCONE_INLINE void correct_any_block(const L& lanes, const ProgramLayout& program, const BlockData& block,
                                       const double* probes, const AdmmState& state, double relaxation) {
    with_size<L>(block.size,
                 [&](auto size) { correct_block<ByLane>(lanes, size, program, block, probes, state, relaxation); });
}

template <bool ByLane, class Team>
void iterate_admm(const Team& team, const ProgramLayout program, const MetricData metric, const AdmmState state,
                  double relaxation) {
    using L = typename Team::Lane;
    using Real = typename L::Real;
    const auto projected = project_ahead(team, program, state.iterate);
    each(
        team, program.block_count, VOLTCONE_STEP(int b) {
            reflect_any_block<ByLane>(lanes, program, program.blocks[b], metric.probes, state, projected, relaxation);
        });
    each(
        team, program.ranges + program.outputs, VOLTCONE_STEP(int item) {
            project_scalars<ByLane>(
                lanes, program, metric, state, item, [&](int s, Real scale, Real /*wanted*/, Real allowed) {
                    const Real r =
                        reflect(lanes, state, program.scalar_offset + s, allowed / scale, L::all(relaxation));
                    lanes.store(state.columns, program.scalar_column + s, r * scale);
                });
        });

    each(
        team, program.rows.count, VOLTCONE_STEP(int row) {
            lanes.store(state.rows, row,
                        row_times(lanes, program.rows, row, state.columns) - lanes.load(state.rhs, row));
        });
    solve_normal<ByLane>(team, program.pattern, metric.factor, state.rows);

    each(
        team, program.ranges + 2 * program.outputs, VOLTCONE_STEP(int s) {
            const Real push = row_times(lanes, program.columns, program.scalar_column + s, state.rows);
            add_to(lanes, state.iterate, program.scalar_offset + s,
                   push * fetch<ByLane>(lanes, metric.scales, s) * L::all(-relaxation));
        });
    // From the last, so that on a CPU the next iteration finds the first in its cache.
    each(
        team, program.block_count, VOLTCONE_STEP(int k) {
            correct_any_block<ByLane>(lanes, program, program.blocks[program.block_count - 1 - k], metric.probes, state,
                                      relaxation);
        });
}

/// lambda2 / lambda1 of X = T Z T^H, where Z is the projection of a block of the iterate.
template <bool ByLane, class L>
VOLTCONE_KERNEL typename L::Real rank_ratio(const L& lanes, const BlockData& block, const double* probes,
                                            const double* iterate) {
    const int size = block.size;
    FullSquare<L> z;
    FullSquare<L> x;
    unpack(lanes, Size<L, 0>{size}, iterate, block.offset, z);
    project_by_jacobi<L>(size, z);
    const auto t = [&](int i, int j) { return fetch_complex<ByLane>(lanes, probes, block.probe + i * size + j); };
    for (int i = 0; i < size; ++i) {
        Cx<L> left[max_block_size];
        for (int k = 0; k < size * size; ++k) {
            left[k % size] = plus_product(left[k % size], t(i, k / size), z.mirrored(k / size, k % size));
        }
        for (int j = 0; j <= i; ++j) {
            Cx<L> sum;
            for (int k = 0; k < size; ++k) {
                sum = plus_product(sum, left[k], conj(t(j, k)));
            }
            x.set(i, j, sum);
        }
    }
    diagonalise<L>(size, x, z);
    auto first = L::all(1e-100);
    auto second = L::all(0);
    for (int k = 0; k < size; ++k) {
        second = L::max(second, L::min(first, x.re[k][k]));
        first = L::max(first, x.re[k][k]);
    }
    return second / first;
}

template <bool ByLane, class L>
VOLTCONE_KERNEL void read_scalars(const L& lanes, const ProgramLayout& program, const MetricData& metric,
                                  const AdmmState& state, const ReadJob& job, int item) {
    using Real = typename L::Real;
    project_scalars<ByLane>(lanes, program, metric, state, item, [&](int s, Real scale, Real wanted, Real allowed) {
        lanes.store(job.values, s, allowed);
        if (s < program.ranges) {
            Real excess = wanted - allowed;
            if (state.range_costs != nullptr) {
                const auto field = [&](int which) {
                    return lanes.load(state.range_costs, s * RangeCostField::count + which);
                };
                excess = excess -
                         scale * scale * field(RangeCostField::curvature) * (allowed - field(RangeCostField::centre));
            }
            // What is left of a range that does not bind is rounding.
            const auto binds = L::abs(excess) > L::all(1e-13);
            lanes.store(job.multipliers, s, L::select(binds, excess / (scale * scale), L::all(0)));
        }
    });
}

template <bool ByLane, class L>
VOLTCONE_KERNEL typename L::Real read_rank(const L& lanes, const BlockData& block, const double* probes,
                                           const double* iterate) {
    typename L::Mask is_hard{};
    with_size<L>(block.size, [&](auto size) {
        Square<L, decltype(size)::capacity> z;
        is_hard = project_block(lanes, size, iterate, block.offset, z);
    });
    return L::any(is_hard) ? L::select(is_hard, rank_ratio<ByLane>(lanes, block, probes, iterate), L::all(0))
                           : L::all(0);
}

template <bool ByLane, class Team>
void read_admm(const Team& team, const ProgramLayout program, const MetricData metric, const AdmmState state,
               const ReadJob job) {
    using L = typename Team::Lane;
    each(
        team, program.ranges + program.outputs,
        VOLTCONE_STEP(int item) { read_scalars<ByLane>(lanes, program, metric, state, job, item); });
    each(
        team, program.block_count, VOLTCONE_STEP(int b) {
            lanes.store(job.rank_ratio, b, read_rank<ByLane>(lanes, program.blocks[b], metric.probes, state.iterate));
        });
}

} // namespace voltcone::kernels
