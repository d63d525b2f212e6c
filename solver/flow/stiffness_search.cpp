#include "solver/flow/stiffness_search.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr double first_stride = 30;
constexpr double last_stride = 1.3;
constexpr double negligible = 0.01; // Of the gap.
constexpr int patience = 4;

} // namespace

StiffnessSearch::StiffnessSearch(bool has_regulators)
    : round_{1e-9, 2e-5, 1e-7, has_regulators ? 1e-4 : 0, 0}, stride_{first_stride, has_regulators ? first_stride : 1} {
}

void StiffnessSearch::learn(double slack) {
    ++count_;
    if (slack < best_) {
        best_ = slack;
        // A squeeze that only gains from the narrower ranges says nothing against softer terms that have worked.
        if (!squeezing_ || slack < 0.3 * milestone_ || count_ <= 2) {
            soft_ = {round_.inverter, round_.regulator};
        }
    } else if (tried_ >= 0) {
        stride_[tried_] = std::sqrt(stride_[tried_]);
    }
    if (!std::isfinite(best_)) {
        const double stiffness = 1e-3 * std::pow(10, count_ - 1);
        round_ = {stiffness, stiffness, stiffness, stiffness, 0};
        done_ = stiffness > 100;
        return;
    }
    idle_ = best_ < 0.9 * milestone_ ? 0 : idle_ + 1;
    if (idle_ == 0) {
        milestone_ = best_;
    }
    squeezing_ = !squeezing_ && idle_ < patience;
    tried_ = -1;
    if (squeezing_) {
        round_ = {5 * best_, 5 * best_, std::max(soft_[0], best_), std::max(soft_[1], best_), 0.5};
    } else {
        soften();
    }
}

void StiffnessSearch::soften() {
    std::array<double, 2> next = soft_;
    for (int attempt = 0; attempt < 2 && tried_ < 0; ++attempt) {
        turn_ = 1 - turn_;
        if (stride_[turn_] > last_stride && soft_[turn_] > negligible * best_) {
            tried_ = turn_;
            next[turn_] /= stride_[turn_];
        }
    }
    const double loads = (idle_ < 2 ? 0.3 : 0.05) * best_;
    round_ = {loads, loads, next[0], next[1], 1};
    done_ = idle_ >= patience && tried_ < 0;
}

} // namespace voltcone
