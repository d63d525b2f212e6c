// The two passes over memory of Anderson acceleration. The host chooses the weights between them.
#pragma once

#include "kernels/conic/hermitian.hpp"

namespace voltcone::kernels {

/// Stores the iterate and its residual in the newest slot, and takes that residual's product with those of all slots.
template <class L>
VOLTCONE_KERNEL void record_step(const L& lanes, const AndersonJob job) {
    typename L::Real products[max_anderson_memory] = {};
    for (int i = 0; i < job.size; ++i) {
        const auto image = lanes.load(job.iterate, i);
        const auto residual = image - lanes.load(job.origin, i);
        lanes.store(job.images, job.newest * job.size + i, image);
        lanes.store(job.residuals, job.newest * job.size + i, residual);
        for (int slot = 0; slot < job.slots; ++slot) {
            products[slot] = products[slot] + residual * lanes.load(job.residuals, slot * job.size + i);
        }
    }
    for (int slot = 0; slot < job.slots; ++slot) {
        lanes.store(job.per_slot, slot, products[slot]);
    }
}

/// Sets the iterate and the origin to the weighted sum of the images.
template <class L>
VOLTCONE_KERNEL void mix_steps(const L& lanes, const AndersonJob job) {
    for (int i = 0; i < job.size; ++i) {
        auto sum = L::all(0);
        for (int slot = 0; slot < job.slots; ++slot) {
            sum = sum + lanes.load(job.per_slot, slot) * lanes.load(job.images, slot * job.size + i);
        }
        lanes.store(job.iterate, i, sum);
        lanes.store(job.origin, i, sum);
    }
}

} // namespace voltcone::kernels
