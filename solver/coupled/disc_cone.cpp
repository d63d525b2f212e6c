#include "solver/coupled/disc_cone.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::coupled {
namespace {

using Eigen::Vector3d;

double determinant(const Vector3d& a) {
    const double reach = a.tail<2>().norm();
    return (a[0] - reach) * (a[0] + reach);
}

Vector3d jordan_product(const Vector3d& a, const Vector3d& b) {
    return {a.dot(b), a[0] * b[1] + b[0] * a[1], a[0] * b[2] + b[0] * a[2]};
}

/// The u for which a o u = b.
Vector3d jordan_quotient(const Vector3d& b, const Vector3d& a) {
    const double head = (a[0] * b[0] - a[1] * b[1] - a[2] * b[2]) / determinant(a);
    return {head, (b[1] - head * a[1]) / a[0], (b[2] - head * a[2]) / a[0]};
}

/// The first root of determinant(a + length d), if it comes before `length`.
double stay_inside(const Vector3d& a, const Vector3d& d, double length) {
    const double here = determinant(a);
    const double half_slope = a[0] * d[0] - a[1] * d[1] - a[2] * d[2];
    const double falling = std::sqrt(std::max(half_slope * half_slope - determinant(d) * here, 0.0)) - half_slope;
    return falling * length > here ? here / falling : length;
}

} // namespace

DiscCone::DiscCone(double radius, const Pair& offset, double product)
    : bound_(radius, offset[0], offset[1]), s_(radius, 0, 0), z_(product / radius, 0, 0) {}

double DiscCone::measure(const Pair& x) {
    residual_ = s_ - bound_ - Vector3d(0, x[0], x[1]);
    return residual_.cwiseAbs().maxCoeff();
}

Eigen::Matrix2d DiscCone::scale() {
    const double s_size = std::sqrt(determinant(s_));
    const double z_size = std::sqrt(determinant(z_));
    const Vector3d w =
        (s_ / s_size + Vector3d(z_[0], -z_[1], -z_[2]) / z_size) / std::sqrt(2 + 2 * s_.dot(z_) / (s_size * z_size));
    const double mixed = w[1] * w[2] / (1 + w[0]);
    scaling_ << w[0], w[1], w[2], w[1], 1 + w[1] * w[1] / (1 + w[0]), mixed, w[2], mixed, 1 + w[2] * w[2] / (1 + w[0]);
    inverse_ = scaling_;
    inverse_.row(0) *= -1;
    inverse_.col(0) *= -1;
    scaling_ *= std::sqrt(s_size / z_size);
    inverse_ *= std::sqrt(z_size / s_size);
    return inverse_.bottomRows<2>() * inverse_.rightCols<2>();
}

DiscCone::Pair DiscCone::drive(double tau, double second) {
    const Vector3d lambda = scaling_ * z_;
    aim_ =
        jordan_quotient(Vector3d(tau, 0, 0) - second * jordan_product(inverse_ * ds_, scaling_ * dz_), lambda) - lambda;
    return (inverse_ * (inverse_ * residual_ + aim_)).tail<2>();
}

void DiscCone::follow(const Pair& dx) {
    ds_ = Vector3d(0, dx[0], dx[1]) - residual_;
    dz_ = inverse_ * (aim_ - inverse_ * ds_);
}

double DiscCone::longest_step(double length) const {
    return stay_inside(z_, dz_, stay_inside(s_, ds_, length));
}

void DiscCone::move(double length) {
    s_ += length * ds_;
    z_ += length * dz_;
}

} // namespace voltcone::coupled
