#include "solver/conic/anderson.hpp"

#include <algorithm>

namespace voltcone {

Anderson::Anderson(const kernels::Backend& backend, std::vector<kernels::LaneArray<double>*> iterates, int memory,
                   int group)
    : backend_(backend), memory_(memory), group_size_(group) {
    for (kernels::LaneArray<double>* iterate : iterates) {
        const auto array = [&](std::size_t size) { return kernels::LaneArray<double>(size, backend.width); };
        const std::size_t size = iterate->size();
        const std::size_t slots = memory;
        packs_.push_back({iterate, array(size), array(size * slots), array(size * slots), array(slots),
                          array(slots * slots), array(1)});
    }
}

void Anderson::restart() {
    steps_ = 0;
    for (Pack& pack : packs_) {
        pack.origin = *pack.iterate;
    }
}

kernels::AndersonJob Anderson::job(Pack& pack) const {
    return {.size = static_cast<int>(pack.origin.size()),
            .slots = std::min(steps_ + 1, memory_),
            .newest = steps_ % memory_,
            .iterate = pack.iterate->data(),
            .origin = pack.origin.data(),
            .images = pack.images.data(),
            .residuals = pack.residuals.data(),
            .per_slot = pack.per_slot.data(),
            .memory = memory_,
            .products = pack.products.data(),
            .remembered = pack.remembered.data()};
}

/// Gives every lane of a group the group's products, so that all choose the same weights.
void Anderson::add_up_groups() {
    for (int first = 0; first + group_size_ <= std::ssize(packs_) * backend_.width; first += group_size_) {
        for (int slot = 0; slot < std::min(steps_ + 1, memory_); ++slot) {
            double sum = 0;
            for (int lane = first; lane < first + group_size_; ++lane) {
                sum += per_slot(slot, lane);
            }
            for (int lane = first; lane < first + group_size_; ++lane) {
                per_slot(slot, lane) = sum;
            }
        }
    }
}

void Anderson::accelerate() {
    for (Pack& pack : packs_) {
        backend_.conic->record(job(pack));
    }
    if (group_size_ > 1) {
        add_up_groups();
    }
    for (Pack& pack : packs_) {
        backend_.conic->mix(job(pack));
    }
    ++steps_;
}

} // namespace voltcone
