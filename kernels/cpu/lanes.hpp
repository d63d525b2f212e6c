// The lane policy of one SIMD register. Only for the files in launch/, which are compiled once per instruction set.
#pragma once

#include "kernels/portable.hpp"

#include <cstddef>

#ifdef __SSE2__
#include <immintrin.h>
#endif

namespace voltcone::kernels::VOLTCONE_ISA {

template <class T>
struct Lanes {
    using Scalar = T;
    using Real __attribute__((vector_size(VOLTCONE_VECTOR_BYTES))) = T;
    using Mask = decltype(Real{} < Real{});
    using Lane = Lanes;
    using Total = Real;
    static constexpr std::ptrdiff_t width = VOLTCONE_VECTOR_BYTES / sizeof(T);

    VOLTCONE_INLINE Real load(const T* array, int i) const { return reinterpret_cast<const Real*>(array)[i]; }
    VOLTCONE_INLINE void store(T* array, int i, Real value) const { reinterpret_cast<Real*>(array)[i] = value; }

    static VOLTCONE_INLINE Real all(T x) { return x - Real{}; }
    static VOLTCONE_INLINE Real select(Mask mask, Real a, Real b) { return mask ? a : b; }
    static VOLTCONE_INLINE Real min(Real a, Real b) { return a < b ? a : b; }
    static VOLTCONE_INLINE Real max(Real a, Real b) { return a > b ? a : b; }
    static VOLTCONE_INLINE Real abs(Real x) { return max(x, -x); }

    static VOLTCONE_INLINE Real sqrt(Real x) {
        Real root;
        for (int i = 0; i < width; ++i) {
            if constexpr (sizeof(T) == sizeof(float)) {
                root[i] = __builtin_sqrtf(x[i]);
            } else {
                root[i] = __builtin_sqrt(x[i]);
            }
        }
        return root;
    }

    static VOLTCONE_INLINE bool any(Mask mask) {
        // The compilers take the portable loop apart element by element.
        // NOLINTBEGIN(portability-simd-intrinsics)
#if defined(__SSE2__) && VOLTCONE_VECTOR_BYTES == 64
        return _mm512_test_epi64_mask(__builtin_bit_cast(__m512i, mask), __builtin_bit_cast(__m512i, mask)) != 0;
#elif defined(__SSE2__) && VOLTCONE_VECTOR_BYTES == 32
        return _mm256_movemask_epi8(__builtin_bit_cast(__m256i, mask)) != 0;
#elif defined(__SSE2__)
        return _mm_movemask_epi8(__builtin_bit_cast(__m128i, mask)) != 0;
#else
        auto bits = mask[0];
        for (int i = 1; i < width; ++i) {
            bits |= mask[i];
        }
        return bits != 0;
#endif
        // NOLINTEND(portability-simd-intrinsics)
    }
};

} // namespace voltcone::kernels::VOLTCONE_ISA
