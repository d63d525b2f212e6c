#pragma once

namespace voltcone::kernels {

/// Items sorted into waves. Two items that clash lie in different waves, and in their own order unless they only add,
/// so running the waves in turn gives what a loop over the items gives. Only a back end with `in_waves` is given any.
struct Waves {
    int count = 0;
    const int* start = nullptr; ///< Per wave, and one more. Only the host reads it.
    const int* items = nullptr;
};

} // namespace voltcone::kernels
