#pragma once

namespace voltcone::kernels {

/// Items sorted into waves. Two items that clash lie in different waves, in their own order, so running the waves in
/// turn gives the very numbers that a loop over the items gives. Only a back end with `in_waves` is given any.
struct Waves {
    int count = 0;
    const int* start = nullptr; ///< Per wave, and one more. Only the host reads it.
    const int* items = nullptr;
};

} // namespace voltcone::kernels
