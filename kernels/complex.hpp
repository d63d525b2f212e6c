// Complex numbers over a lane policy. In memory, element i is the pair of elements 2i and 2i + 1.
#pragma once

#include "kernels/team.hpp"

namespace voltcone::kernels {

template <class L>
struct Cx {
    using Real = typename L::Real;
    Real re{};
    Real im{};

    friend VOLTCONE_INLINE Cx operator+(Cx a, Cx b) { return {a.re + b.re, a.im + b.im}; }
    friend VOLTCONE_INLINE Cx operator-(Cx a, Cx b) { return {a.re - b.re, a.im - b.im}; }
    friend VOLTCONE_INLINE Cx operator-(Cx a) { return {-a.re, -a.im}; }
    friend VOLTCONE_INLINE Cx operator*(Cx a, Cx b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
    friend VOLTCONE_INLINE Cx operator*(Cx a, Real b) { return {a.re * b, a.im * b}; }
    friend VOLTCONE_INLINE Cx conj(Cx a) { return {a.re, -a.im}; }
    friend VOLTCONE_INLINE Real norm(Cx a) { return a.re * a.re + a.im * a.im; }
    /// Re(conj(a) b).
    friend VOLTCONE_INLINE Real dot(Cx a, Cx b) { return a.re * b.re + a.im * b.im; }
    /// c + a b and c - a b, in the order that makes four fused multiply-adds.
    friend VOLTCONE_INLINE Cx plus_product(Cx c, Cx a, Cx b) {
        return {c.re + a.re * b.re - a.im * b.im, c.im + a.re * b.im + a.im * b.re};
    }
    friend VOLTCONE_INLINE Cx minus_product(Cx c, Cx a, Cx b) {
        return {c.re - a.re * b.re + a.im * b.im, c.im - a.re * b.im - a.im * b.re};
    }
};

template <class L>
VOLTCONE_INLINE Cx<L> real_valued(typename L::Real x) {
    return {x, typename L::Real{}};
}

template <class L, class T>
VOLTCONE_INLINE Cx<L> load_complex(const L& lanes, const T* array, int i) {
    return {lanes.load(array, 2 * i), lanes.load(array, 2 * i + 1)};
}

template <class L, class T>
VOLTCONE_INLINE void store_complex(const L& lanes, T* array, int i, Cx<L> value) {
    lanes.store(array, 2 * i, value.re);
    lanes.store(array, 2 * i + 1, value.im);
}

template <class L, class T>
VOLTCONE_INLINE void add_complex(const L& lanes, T* array, int i, Cx<L> value) {
    store_complex(lanes, array, i, load_complex(lanes, array, i) + value);
}

/// Element i of an array that all lanes share.
template <class L, class T>
VOLTCONE_INLINE Cx<L> broadcast_complex(const T* array, int i) {
    const T* pair = array + 2L * i;
    return {L::all(pair[0]), L::all(pair[1])};
}

template <class L>
VOLTCONE_INLINE Cx<L> select(typename L::Mask mask, Cx<L> a, Cx<L> b) {
    return {L::select(mask, a.re, b.re), L::select(mask, a.im, b.im)};
}

} // namespace voltcone::kernels
