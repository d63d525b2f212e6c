// Storage for an array that differs by lane.
#pragma once

#include "kernels/memory.hpp"

#include <algorithm>
#include <complex>
#include <cstddef>

namespace voltcone::kernels {

/// `size` elements for each of `width` lanes, lanes innermost, all zero at first. A complex number takes two elements.
template <class T>
class LaneArray {
  public:
    LaneArray() = default;
    LaneArray(std::size_t size, int width) : values_(size * width), width_(width) {}

    T& operator()(std::size_t i, int lane) { return values_[i * width_ + lane]; }
    T operator()(std::size_t i, int lane) const { return values_[i * width_ + lane]; }
    std::complex<T> complex(std::size_t i, int lane) const { return {(*this)(2 * i, lane), (*this)(2 * i + 1, lane)}; }
    void set_complex(std::size_t i, int lane, std::complex<T> value) {
        (*this)(2 * i, lane) = value.real();
        (*this)(2 * i + 1, lane) = value.imag();
    }

    void fill(T value) { std::fill(values_.begin(), values_.end(), value); }
    void fill_lane(int lane, T value) {
        for (std::size_t at = lane; at < values_.size(); at += width_) {
            values_[at] = value;
        }
    }

    std::size_t size() const { return values_.size() / width_; }
    T* data() { return values_.data(); }
    const T* data() const { return values_.data(); }

  private:
    Buffer<T> values_;
    std::size_t width_ = 1;
};

} // namespace voltcone::kernels
