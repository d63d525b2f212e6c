// Small Hermitian matrices in registers, and the choice of their size at compile time.
#pragma once

#include "kernels/complex.hpp"
#include "kernels/conic/jobs.hpp"

// A call costs a GPU thread its registers, so the work on a block of an iteration is inlined there.
#ifdef __CUDACC__
#define VOLTCONE_OUTLINE __host__ __device__ __noinline__
#define VOLTCONE_BLOCK VOLTCONE_INLINE
#else
#define VOLTCONE_OUTLINE __attribute__((noinline, flatten))
#define VOLTCONE_BLOCK VOLTCONE_OUTLINE
#endif

namespace voltcone::kernels {

inline constexpr double root_two = 1.4142135623730951;

/// A block's size: N, or if that is 0, one that is known only at run time.
template <class L, int N>
struct Size {
    static constexpr int capacity = N == 0 ? max_block_size : N;
    int at_run_time = N;
    VOLTCONE_INLINE int operator()() const { return N == 0 ? at_run_time : N; }
};

/// Calls work(i) for each row from `first` on. A known size is unrolled, which makes the loops over a triangle
/// constant.
template <class L, int N, class Work>
VOLTCONE_INLINE void each_row(Size<L, N> size, int first, const Work& work) {
    if constexpr (N == 0) {
        for (int i = first; i < size(); ++i) {
            work(i);
        }
    } else {
#if !defined(__CUDACC__) && !defined(__SANITIZE_ADDRESS__)
#pragma GCC unroll 6
#endif
        for (int i = first; i < N; ++i) {
            work(i);
        }
    }
}

/// Calls `work` with the Size that fits.
template <class L, class Work>
VOLTCONE_INLINE void with_size(int size, const Work& work) {
    switch (size) {
    case 2:
        return work(Size<L, 2>{});
    case 3:
        return work(Size<L, 3>{});
    case 4:
        return work(Size<L, 4>{});
    case 6:
        return work(Size<L, 6>{});
    default:
        return work(Size<L, 0>{size});
    }
}

/// Element i of an array of the metric.
template <bool ByLane, class L>
VOLTCONE_INLINE typename L::Real fetch(const L& lanes, const double* array, int i) {
    if constexpr (ByLane) {
        return lanes.load(array, i);
    } else {
        return L::all(array[i]);
    }
}

template <bool ByLane, class L>
VOLTCONE_INLINE Cx<L> fetch_complex(const L& lanes, const double* array, int i) {
    return {fetch<ByLane>(lanes, array, 2 * i), fetch<ByLane>(lanes, array, 2 * i + 1)};
}

/// A complex matrix that starts with no values, since clearing one of the largest size costs more than using it.
template <class L, int Capacity>
struct Square {
    using Real = typename L::Real;
    Real re[Capacity][Capacity];
    Real im[Capacity][Capacity];

    VOLTCONE_INLINE Cx<L> operator()(int i, int j) const { return {re[i][j], im[i][j]}; }
    VOLTCONE_INLINE void set(int i, int j, Cx<L> value) {
        re[i][j] = value.re;
        im[i][j] = value.im;
    }
    /// Of a Hermitian matrix of which only the lower triangle is set.
    VOLTCONE_INLINE Cx<L> mirrored(int i, int j) const { return i >= j ? (*this)(i, j) : conj((*this)(j, i)); }
};

/// Where entry (i, j) of a block starts, for j <= i.
template <class L>
VOLTCONE_INLINE int packed(int i, int j) {
    return i * i + 2 * j;
}

/// Reads the lower triangle of a block.
template <class L, class S>
VOLTCONE_INLINE void unpack(const L& lanes, S size, const double* vector, int offset, Square<L, S::capacity>& y) {
    const auto half = L::all(1 / root_two);
    each_row(size, 0, [&](int i) {
        for (int j = 0; j < i; ++j) {
            const int at = offset + packed<L>(i, j);
            y.set(i, j, Cx<L>{lanes.load(vector, at), lanes.load(vector, at + 1)} * half);
        }
        y.set(i, i, {lanes.load(vector, offset + packed<L>(i, i)), L::all(0)});
    });
}

/// Calls visit(place, value) for each element of a block's packed form.
template <class L, class S, class Visit>
VOLTCONE_INLINE void for_packed(S size, const Square<L, S::capacity>& y, const Visit& visit) {
    const auto scale = L::all(root_two);
    each_row(size, 0, [&](int i) {
        for (int j = 0; j < i; ++j) {
            visit(packed<L>(i, j), y.re[i][j] * scale);
            visit(packed<L>(i, j) + 1, y.im[i][j] * scale);
        }
        visit(packed<L>(i, i), y.re[i][i]);
    });
}

} // namespace voltcone::kernels
