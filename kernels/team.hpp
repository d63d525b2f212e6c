// How a kernel's work is shared out.
//
// A kernel is a driver, which runs on the host, and steps, each of which does one item (a leg, a block, a column) for
// some lanes. The driver hands the steps to a team. On the CPU the team is the lane policy itself, and these functions
// are plain loops that inline away. cuda/team.hpp has their like for a device, where each is a launch over all items
// and lanes.
//
// A step captures by value on a device, so a driver must hold in locals all that its steps read.
#pragma once

#include "kernels/portable.hpp"
#include "kernels/waves.hpp"

#if defined(__CUDACC__)
#define VOLTCONE_STEP(...) [=] __host__ __device__([[maybe_unused]] const L& lanes __VA_OPT__(, ) __VA_ARGS__)
#elif defined(VOLTCONE_SYSTEM)
#define VOLTCONE_STEP(...) [=]([[maybe_unused]] const L& lanes __VA_OPT__(, ) __VA_ARGS__)
#else
#define VOLTCONE_STEP(...)                                                                                             \
    [&]([[maybe_unused]] const L& lanes __VA_OPT__(, ) __VA_ARGS__) __attribute__((always_inline))
#endif

namespace voltcone::kernels {

/// What a fold gathers: sums, and the greatest of some numbers that are not negative.
template <class L, int Count>
struct Sums {
    typename L::Real sum[Count] = {};
    typename L::Real largest{};

    VOLTCONE_INLINE void merge(const Sums& other) {
        for (int k = 0; k < Count; ++k) {
            sum[k] = sum[k] + other.sum[k];
        }
        largest = L::max(largest, other.largest);
    }
};

template <class Team>
struct Running {
    Team team;
    bool any = false;
};

/// step(lanes).
template <class L, class Step>
VOLTCONE_DRIVER void once(const L& lanes, const Step& step) {
    step(lanes);
}

/// step(lanes, item) for items of which none writes what another reads or writes.
template <class L, class Step>
VOLTCONE_DRIVER void each(const L& lanes, int count, const Step& step) {
    for (int item = 0; item < count; ++item) {
        step(lanes, item);
    }
}

/// The same for items that clash, with the result of taking them in order.
template <class L, class Step>
VOLTCONE_DRIVER void in_order(const L& lanes, const Waves& /*waves*/, int count, const Step& step) {
    each(lanes, count, step);
}

template <class L, class Step>
VOLTCONE_DRIVER void in_reverse(const L& lanes, const Waves& /*waves*/, int count, const Step& step) {
    for (int item = count - 1; item >= 0; --item) {
        step(lanes, item);
    }
}

/// As in_order, adding up what the steps return. A later step reads the sum with total_of().
template <class L, class Step>
VOLTCONE_DRIVER typename L::Total sum_in_order(const L& lanes, const Waves& /*waves*/, int count, const Step& step) {
    typename L::Real sum{};
    for (int item = 0; item < count; ++item) {
        sum = sum + step(lanes, item);
    }
    return sum;
}

template <class L>
VOLTCONE_INLINE typename L::Real total_of(const L& /*lanes*/, typename L::Real total) {
    return total;
}

template <class L>
VOLTCONE_INLINE typename L::Real total_of(const L& lanes, const double* total) {
    return lanes.load(total, 0);
}

/// step(lanes, item, sums) for items that do not clash, and then finish(lanes, sums).
template <class Gathered, class L, class Step, class Finish>
VOLTCONE_DRIVER void fold(const L& lanes, int count, const Step& step, const Finish& finish) {
    Gathered sums;
    for (int item = 0; item < count; ++item) {
        step(lanes, item, sums);
    }
    finish(lanes, sums);
}

/// A team for at least those lanes whose flag is above zero. Its steps must leave the others' results as they are.
template <class L>
VOLTCONE_DRIVER Running<L> running_lanes(const L& lanes, const double* flags) {
    return {lanes, L::any(lanes.load(flags, 0) > typename L::Real{})};
}

} // namespace voltcone::kernels
