#include "solver/conic/anderson.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {

namespace {

constexpr double ridge = 1e-8; ///< As a share of the diagonal.

} // namespace

Anderson::Anderson(const kernels::Backend& backend, std::vector<kernels::LaneArray<double>*> iterates, int memory,
                   int group)
    : backend_(backend), memory_(memory), group_size_(group), groups_(iterates.size() * backend.width / group) {
    for (kernels::LaneArray<double>* iterate : iterates) {
        const auto array = [&](std::size_t size) { return kernels::LaneArray<double>(size, backend.width); };
        const std::size_t size = iterate->size();
        packs_.push_back({iterate, array(size), array(size * memory), array(size * memory), array(memory)});
    }
}

void Anderson::restart() {
    steps_ = 0;
    for (Pack& pack : packs_) {
        pack.origin = *pack.iterate;
    }
    for (Group& group : groups_) {
        group.remembered = 0;
    }
}

kernels::AndersonJob Anderson::job(Pack& pack) const {
    return {.size = static_cast<int>(pack.origin.size()),
            .slots = std::min(steps_ + 1, memory_),
            .newest = slot(0),
            .iterate = pack.iterate->data(),
            .origin = pack.origin.data(),
            .images = pack.images.data(),
            .residuals = pack.residuals.data(),
            .per_slot = pack.per_slot.data()};
}

void Anderson::accelerate() {
    for (Pack& pack : packs_) {
        backend_.conic->record(job(pack));
    }
    const int slots = std::min(steps_ + 1, memory_);
    int first = 0;
    for (Group& group : groups_) {
        for (int s = 0; s < slots; ++s) {
            double sum = 0;
            for (int lane = first; lane < first + group_size_; ++lane) {
                sum += per_slot(s, lane);
            }
            group.products[s][slot(0)] = group.products[slot(0)][s] = sum;
        }
        const Weights weights = choose_weights(group);
        for (const int last = first + group_size_; first < last; ++first) {
            for (int s = 0; s < slots; ++s) {
                per_slot(s, first) = weights[s];
            }
        }
    }
    for (int lane = first; lane < std::ssize(packs_) * backend_.width; ++lane) { // In no group: a plain step.
        for (int s = 0; s < slots; ++s) {
            per_slot(s, lane) = s == slot(0) ? 1 : 0;
        }
    }
    for (Pack& pack : packs_) {
        backend_.conic->mix(job(pack));
    }
    ++steps_;
}

/// Solves (G + ridge) a = 1 by elimination, where G holds the residuals' products, and scales a to a sum of 1.
Anderson::Weights Anderson::choose_weights(Group& group) const {
    const auto product = [&](int i, int j) { return group.products[slot(i)][slot(j)]; };
    Weights weights{};
    if (group.remembered > 1 && !(product(0, 0) <= 4 * product(1, 1))) {
        group.remembered = 0;
        weights[slot(1)] = 1;
        return weights;
    }
    const int count = group.remembered = std::min(group.remembered + 1, memory_);
    std::array<Weights, kernels::max_anderson_memory> matrix{};
    Weights by_age{};
    for (int i = 0; i < count; ++i) {
        for (int j = 0; j < count; ++j) {
            matrix[i][j] = product(i, j) * (i == j ? 1 + ridge : 1);
        }
        by_age[i] = 1;
    }
    for (int k = 0; k < count; ++k) {
        for (int i = 0; i < count; ++i) {
            const double multiple = i == k ? 0 : matrix[i][k] / matrix[k][k];
            for (int j = k; j < count; ++j) {
                matrix[i][j] -= multiple * matrix[k][j];
            }
            by_age[i] -= multiple * by_age[k];
        }
    }
    double sum = 0;
    for (int i = 0; i < count; ++i) {
        sum += by_age[i] /= matrix[i][i];
    }
    const bool is_usable = std::isfinite(sum) && sum > 0;
    for (int i = 0; i < count; ++i) {
        weights[slot(i)] = is_usable ? by_age[i] / sum : i == 0 ? 1 : 0;
    }
    return weights;
}

} // namespace voltcone
