// The team of a device: a thread for each item and lane, with neighbouring threads on neighbouring lanes.
// kernels/team.hpp says what each function means.
#pragma once

#include "kernels/cuda/lanes.hpp"
#include "kernels/cuda/system.hpp"
#include "kernels/team.hpp"

#include <thrust/copy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#ifdef __CUDACC__
#include <thrust/system/cuda/execution_policy.h>
#else
#include <thrust/system/omp/execution_policy.h>
#endif

#include <algorithm>
#include <limits>
#include <stdexcept>

namespace voltcone::kernels::VOLTCONE_SYSTEM {

namespace thrust = ::THRUST_WRAPPED_NAMESPACE::thrust;

/// For the space that Thrust's own algorithms need.
struct ScratchAllocator {
    using value_type = char;
    char* allocate(std::size_t bytes) { return static_cast<char*>(take_scratch(bytes)); }
    void deallocate(char* block, std::size_t bytes) { give_back_scratch(block, bytes); }
};

inline auto policy() {
#ifdef __CUDACC__
    return thrust::cuda::par_nosync(ScratchAllocator()).on(cudaStreamPerThread);
#else
    return thrust::omp::par;
#endif
}

struct Team {
    using Lane = cuda::Lanes<double>;
    using Real = double;
    using Total = const double*;

    Call* call = nullptr;
    int width = 0;
    int count = 0;              ///< Of the lanes at work,
    const int* lanes = nullptr; ///< which are these, or else the first.
};

/// Gives each thread a lane and a run of consecutive places in a list of items.
template <class Step>
struct Launch {
    Team team;
    const int* items; ///< If null, each place is its own item.
    int first;
    int run;
    int direction;
    int threads;
    Step step;

    VOLTCONE_INLINE void operator()(int thread) const {
#ifndef __CUDACC__
        thread = threads - 1 - thread; // Against the items' order, so that a clash that the waves miss will show.
#endif
        const int place = thread % team.count;
        const Team::Lane lane{team.width, team.lanes == nullptr ? place : team.lanes[place]};
        const int start = thread / team.count * run;
        for (int k = start; k < start + run; ++k) {
            step(lane, items == nullptr ? first + direction * k : items[first + direction * k]);
        }
    }
};

template <class Step>
void launch(const Team& team, const int* items, int first, int runs, int run, int direction, const Step& step) {
    const int most =
        std::numeric_limits<int>::max() / std::max(team.count, 1); // A GPU is slow to divide longer numbers.
    for (int done = 0; done < runs && team.count > 0; done += std::min(most, runs - done)) {
        const int threads = std::min(most, runs - done) * team.count;
        thrust::for_each_n(policy(), thrust::counting_iterator<int>(0), threads,
                           Launch<Step>{team, items, first + direction * done * run, run, direction, threads, step});
    }
}

template <class Step>
void each(const Team& team, int count, const Step& step) {
    launch(team, nullptr, 0, count, 1, 1, step);
}

template <class Step>
struct Once {
    Step step;
    VOLTCONE_INLINE void operator()(const Team::Lane& lane, int /*item*/) const { step(lane); }
};

template <class Step>
void once(const Team& team, const Step& step) {
    each(team, 1, Once<Step>{step});
}

/// A wave of few items takes less time than a launch does, so a stretch of them is one launch with a thread per lane.
template <class Step>
void run_waves(const Team& team, const Waves& waves, int count, int direction, const Step& step) {
    constexpr int few = 3;
    if (count > 0 && (waves.count == 0 || waves.start[waves.count] != count)) {
        throw std::logic_error("a device was given items without their waves");
    }
    const auto size = [&](int turn) {
        const int wave = direction > 0 ? turn : waves.count - 1 - turn;
        return waves.start[wave + 1] - waves.start[wave];
    };
    for (int turn = 0, done = 0; done < count;) {
        int items = size(turn++);
        const bool is_wide = items > few;
        while (!is_wide && turn < waves.count && size(turn) <= few) {
            items += size(turn++);
        }
        launch(team, waves.items, direction > 0 ? done : count - 1 - done, is_wide ? items : 1, is_wide ? 1 : items,
               direction, step);
        done += items;
    }
}

template <class Step>
void in_order(const Team& team, const Waves& waves, int count, const Step& step) {
    run_waves(team, waves, count, 1, step);
}

template <class Step>
void in_reverse(const Team& team, const Waves& waves, int count, const Step& step) {
    run_waves(team, waves, count, -1, step);
}

/// A fold is over segments of a fixed length and then over those, so its rounding does not depend on the lanes.
inline constexpr int segment_length = 64;

template <class Gathered, class Step>
struct FoldSegment {
    Step step;
    int count;
    Gathered* parts;

    VOLTCONE_INLINE void operator()(const Team::Lane& lane, int segment) const {
        Gathered sums;
        for (int item = segment * segment_length; item < count && item < (segment + 1) * segment_length; ++item) {
            step(lane, item, sums);
        }
        parts[segment * lane.width + lane.lane] = sums;
    }
};

template <class Gathered, class Finish>
struct FoldParts {
    Finish finish;
    int segments;
    const Gathered* parts;

    VOLTCONE_INLINE void operator()(const Team::Lane& lane) const {
        Gathered sums;
        for (int segment = 0; segment < segments; ++segment) {
            sums.merge(parts[segment * lane.width + lane.lane]);
        }
        finish(lane, sums);
    }
};

template <class Gathered, class Step, class Finish>
void fold(const Team& team, int count, const Step& step, const Finish& finish) {
    const int segments = (count + segment_length - 1) / segment_length;
    auto* parts = team.call->scratch<Gathered>(static_cast<std::size_t>(segments) * team.width);
    each(team, segments, FoldSegment<Gathered, Step>{step, count, parts});
    once(team, FoldParts<Gathered, Finish>{finish, segments, parts});
}

template <class Step>
struct KeepTerm {
    Step step;
    double* terms;
    VOLTCONE_INLINE void operator()(const Team::Lane& lane, int item) const {
        lane.store(terms, item, step(lane, item));
    }
};

struct AddTerms {
    using Gathered = Sums<Team::Lane, 1>;
    double* terms;
    VOLTCONE_INLINE void operator()(const Team::Lane& lane, int item, Gathered& sums) const {
        sums.sum[0] += lane.load(terms, item);
    }
    VOLTCONE_INLINE void operator()(const Team::Lane& lane, const Gathered& sums) const {
        lane.store(terms, 0, sums.sum[0]);
    }
};

template <class Step>
Team::Total sum_in_order(const Team& team, const Waves& waves, int count, const Step& step) {
    double* terms = team.call->scratch<double>((count + std::size_t{1}) * team.width);
    in_order(team, waves, count, KeepTerm<Step>{step, terms});
    fold<AddTerms::Gathered>(team, count, AddTerms{terms}, AddTerms{terms});
    return terms;
}

struct IsFlagged {
    const double* flags;
    VOLTCONE_INLINE bool operator()(int lane) const { return flags[lane] > 0; }
};

/// Finished lanes are compacted away. Their number is all that the host reads while a kernel iterates.
inline Running<Team> running_lanes(const Team& team, const double* flags) {
    int* lanes = team.call->scratch<int>(team.width);
    const int* end = thrust::copy_if(policy(), thrust::counting_iterator<int>(0),
                                     thrust::counting_iterator<int>(team.width), lanes, IsFlagged{flags});
    return {{team.call, team.width, static_cast<int>(end - lanes), lanes}, end != lanes};
}

} // namespace voltcone::kernels::VOLTCONE_SYSTEM
