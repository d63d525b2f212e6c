#include "solver/flow/stiffness_search.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr double first_stride = 16;
constexpr double last_stride = 1.5;
constexpr double negligible = 0.02; // Of the gap.
constexpr double shrunk = 0.9;
// A squeeze outweighs the cost, so that it finds the voltages which any dispatch can reach. In units of the gap.
constexpr double squeeze_on_loads = 30;
constexpr double squeeze_on_inverters = 100;

} // namespace

StiffnessSearch::StiffnessSearch(bool has_regulators)
    : round_{1e-9, 2e-5, 1e-7, has_regulators ? 1e-3 : 0, 0}, has_regulators_(has_regulators) {}

void StiffnessSearch::judge(double slack) {
    // A squeeze that gains little, and only from the narrower ranges, says nothing against softer terms.
    if (slack < (squeezing_ ? 0.5 : 1) * best_) {
        soft_ = {round_.other_load, round_.inverter, round_.regulator};
        if (round_.secant != secant_ && !squeezing_) {
            stride_.fill(first_stride);
        }
        secant_ = round_.secant;
    }
    if (tried_ >= 0 && slack >= best_) {
        stride_[tried_] = std::sqrt(stride_[tried_]);
    } else if (tried_ >= 0 && slack > (1 - negligible) * best_) {
        stride_[tried_] = 1;
    }
    best_ = std::min(best_, slack);
}

void StiffnessSearch::learn(double slack, double width) {
    judge(slack);
    ++count_;
    if (!std::isfinite(best_)) {
        const double stiffness = 1e-4 * std::pow(8, count_);
        round_ = {stiffness, stiffness, stiffness, has_regulators_ ? stiffness : 0, 0};
        done_ = stiffness > 1e3;
        return;
    }
    if (++finite_rounds_ == 1) {
        // Secants leave less slack in the legs than tangents, but move the minimum of the form. Only a trial tells.
        round_.secant = 1;
        best_at_flip_ = best_;
        return;
    }
    if (width < 0.5 * width_at_reset_) {
        width_at_reset_ = width;
        stride_.fill(first_stride);
    }
    tried_ = -1;
    const bool after_squeeze = squeezing_;
    squeezing_ = !after_squeeze && (width < shrunk * width_at_squeeze_ || best_ < shrunk * best_at_squeeze_);
    if (squeezing_) {
        width_at_squeeze_ = width;
        best_at_squeeze_ = best_;
        const double loads = std::max(soft_[0], squeeze_on_loads * best_);
        round_ = {loads, loads, std::max(soft_[1], squeeze_on_inverters * best_),
                  has_regulators_ ? std::max(soft_[2], squeeze_on_loads * best_) : 0, secant_ / 2};
    } else {
        soften();
        done_ = tried_ < 0 && !after_squeeze;
        if (done_ && best_ < shrunk * best_at_flip_) { // Softer terms may suit the other kind of slope.
            best_at_flip_ = best_;
            round_.secant = secant_ < 0.75 ? 1 : 0;
            done_ = false;
        }
    }
}

void StiffnessSearch::soften() {
    PerKind next = soft_;
    const auto promise = [&](int kind) { return soft_[kind] * std::log(stride_[kind]); };
    for (int kind = 0; kind < std::ssize(soft_); ++kind) {
        const bool open = stride_[kind] > last_stride && soft_[kind] > negligible * negligible * best_;
        if (open && (tried_ < 0 || promise(kind) > promise(tried_))) {
            tried_ = kind;
        }
    }
    if (tried_ >= 0) {
        next[tried_] /= stride_[tried_];
    }
    if (stride_[0] == first_stride && tried_ != 0) {
        next[0] = std::min(next[0], std::max(next[0] / 4, 0.1 * best_));
    }
    round_ = {next[0], next[0], next[1], next[2], secant_};
}

} // namespace voltcone
