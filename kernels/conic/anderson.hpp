// Anderson acceleration; solver/conic/anderson.hpp has the method.
#pragma once

#include "kernels/conic/hermitian.hpp"

namespace voltcone::kernels {

/// Stores the iterate and its residual in the newest slot, and takes that residual's product with those of all slots.
template <class Team>
void record_step(const Team& team, const AndersonJob job) {
    using L = typename Team::Lane;
    using Products = Sums<L, max_anderson_memory>;
    fold<Products>(
        team, job.size,
        VOLTCONE_STEP(int i, Products& products) {
            const auto image = lanes.load(job.iterate, i);
            const auto residual = image - lanes.load(job.origin, i);
            lanes.store(job.images, job.newest * job.size + i, image);
            lanes.store(job.residuals, job.newest * job.size + i, residual);
            for (int slot = 0; slot < job.slots; ++slot) {
                products.sum[slot] = products.sum[slot] + residual * lanes.load(job.residuals, slot * job.size + i);
            }
        },
        VOLTCONE_STEP(const Products& products) {
            for (int slot = 0; slot < job.slots; ++slot) {
                lanes.store(job.per_slot, slot, products.sum[slot]);
            }
        });
}

/// Solves (G + ridge) a = 1 by elimination, where G holds the products of the `count` newest residuals, and scales a to
/// a sum of 1. An older step has a row of the identity and a weight of zero.
template <class L, class Product>
VOLTCONE_KERNEL void weigh_by_age(int slots, typename L::Real count, const Product& product,
                                  typename L::Real* weights) {
    constexpr double ridge = 1e-8; // As a share of the diagonal.
    typename L::Real matrix[max_anderson_memory][max_anderson_memory];
    for (int i = 0; i < slots; ++i) {
        for (int j = 0; j < slots; ++j) {
            matrix[i][j] = L::select(L::all(i > j ? i : j) < count, product(i, j) * L::all(i == j ? 1 + ridge : 1),
                                     L::all(i == j ? 1 : 0));
        }
        weights[i] = L::select(L::all(i) < count, L::all(1), L::all(0));
    }
    for (int k = 0; k < slots; ++k) {
        for (int i = 0; i < slots; ++i) {
            const auto multiple = i == k ? L::all(0) : matrix[i][k] / matrix[k][k];
            for (int j = k; j < slots; ++j) {
                matrix[i][j] = matrix[i][j] - multiple * matrix[k][j];
            }
            weights[i] = weights[i] - multiple * weights[k];
        }
    }
    auto sum = L::all(0);
    for (int i = 0; i < slots; ++i) {
        weights[i] = weights[i] / matrix[i][i];
        sum = sum + weights[i];
    }
    const auto is_usable = (sum > L::all(0)) & (sum < L::all(1e300));
    for (int i = 0; i < slots; ++i) {
        weights[i] = L::select(is_usable, weights[i] / sum, L::all(i == 0 ? 1 : 0));
    }
}

/// Turns the products in `per_slot` into the weights. A lane whose residual has more than doubled forgets its history,
/// and goes back to its last plain step.
template <class L>
VOLTCONE_KERNEL void choose_weights(const L& lanes, const AndersonJob& job) {
    const auto slot = [&](int age) { return (job.newest - age + job.memory) % job.memory; };
    for (int s = 0; s < job.slots; ++s) {
        lanes.store(job.products, s * job.memory + job.newest, lanes.load(job.per_slot, s));
        lanes.store(job.products, job.newest * job.memory + s, lanes.load(job.per_slot, s));
    }
    const auto product = [&](int i, int j) { return lanes.load(job.products, slot(i) * job.memory + slot(j)); };
    const auto remembered = job.slots == 1 ? L::all(0) : lanes.load(job.remembered, 0);
    const auto has_grown = (remembered > L::all(1)) & !(product(0, 0) <= L::all(4) * product(1, 1));
    const auto count = L::min(remembered + L::all(1), L::all(job.memory));
    lanes.store(job.remembered, 0, L::select(has_grown, L::all(0), count));
    typename L::Real weights[max_anderson_memory];
    weigh_by_age<L>(job.slots, count, product, weights);
    for (int age = 0; age < job.slots; ++age) {
        lanes.store(job.per_slot, slot(age), L::select(has_grown, L::all(age == 1 ? 1 : 0), weights[age]));
    }
}

/// Sets the iterate and the origin to the weighted sum of the images.
template <class Team>
void mix_steps(const Team& team, const AndersonJob job) {
    using L = typename Team::Lane;
    once(
        team, VOLTCONE_STEP() { choose_weights(lanes, job); });
    each(
        team, job.size, VOLTCONE_STEP(int i) {
            auto sum = L::all(0);
            for (int slot = 0; slot < job.slots; ++slot) {
                sum = sum + lanes.load(job.per_slot, slot) * lanes.load(job.images, slot * job.size + i);
            }
            lanes.store(job.iterate, i, sum);
            lanes.store(job.origin, i, sum);
        });
}

} // namespace voltcone::kernels
