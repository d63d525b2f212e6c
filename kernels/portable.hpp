// What lets one kernel source serve g++ and nvcc.
//
// A kernel is a function template over a lane policy L. It takes the policy and a job: a plain struct of sizes and
// pointers. Arrays that differ by lane hold their lanes innermost and are reached only through the policy:
//
//   L::Real, L::Mask        a number and a truth value per lane, with the usual operators (masks: &, | and !)
//   lanes.load(array, i)    element i of each lane;  lanes.store(array, i, value)
//   L::all(x)               x in every lane
//   L::select(m, a, b), L::sqrt(x), L::min(a, b), L::max(a, b), L::abs(x), L::any(m)
//
// cpu/lanes.hpp makes a lane a SIMD element and cuda/lanes.hpp makes it a thread; team.hpp shares out the items.
// No lane's arithmetic may depend on
// another's: `any` may skip work, but what it guards must be masked as well.
//
// The same source is compiled for several instruction sets into one program, so every function that a kernel calls must
// be a template over L. The linker would merge any other, those of the standard library included.
#pragma once

#ifdef __CUDACC__
#define VOLTCONE_KERNEL __host__ __device__ inline
#define VOLTCONE_INLINE __host__ __device__ __forceinline__
#define VOLTCONE_DRIVER inline
#else
#define VOLTCONE_KERNEL inline
#define VOLTCONE_INLINE inline __attribute__((always_inline))
#define VOLTCONE_DRIVER VOLTCONE_INLINE
#endif
