// The lane policy of one CUDA thread. Neighbouring threads read neighbouring addresses.
#pragma once

#include "kernels/portable.hpp"

#include <cmath>
#include <cstddef>

namespace voltcone::kernels::cuda {

template <class T>
struct Lanes {
    using Scalar = T;
    using Real = T;
    using Mask = bool;
    using Lane = Lanes;
    using Total = Real;
    std::ptrdiff_t width = 1;
    std::ptrdiff_t lane = 0;

    VOLTCONE_INLINE Real load(const T* array, int i) const { return array[i * width + lane]; }
    VOLTCONE_INLINE void store(T* array, int i, Real value) const { array[i * width + lane] = value; }

    static VOLTCONE_INLINE Real all(T x) { return x; }
    static VOLTCONE_INLINE Real select(Mask mask, Real a, Real b) { return mask ? a : b; }
    static VOLTCONE_INLINE Real min(Real a, Real b) { return a < b ? a : b; }
    static VOLTCONE_INLINE Real max(Real a, Real b) { return a > b ? a : b; }
    static VOLTCONE_INLINE Real abs(Real x) { return max(x, -x); }
    static VOLTCONE_INLINE Real sqrt(Real x) { return std::sqrt(x); }
    static VOLTCONE_INLINE bool any(Mask mask) { return mask; }
};

} // namespace voltcone::kernels::cuda
