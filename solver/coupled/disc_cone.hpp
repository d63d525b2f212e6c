// A disc |offset + x| <= radius in an interior-point method, as the second-order cone of s = (radius, offset + x).
//
// With the scaling W of Nesterov and Todd, lambda = W z = W^-1 s, and a step aims at
//     lambda o (W dz + W^-1 ds) = tau e - lambda o lambda,
// where a o b = (a . b, a_0 b_1 + b_0 a_1). Eliminating ds and dz adds part of W^-2 to the matrix.
#pragma once

#include <Eigen/Core>

namespace voltcone::coupled {

class DiscCone {
  public:
    using Pair = Eigen::Vector2d;

    /// Starts at the centre, with s . z = product.
    DiscCone(double radius, const Pair& offset, double product);

    /// Returns the size of the primal residual at x.
    double measure(const Pair& x);
    /// Its part of the Lagrangian's gradient.
    Pair gradient() const { return -z_.tail<2>(); }
    /// s . z after a step of this length.
    double complementarity(double length) const { return (s_ + length * ds_).dot(z_ + length * dz_); }

    /// Its part of the matrix.
    Eigen::Matrix2d scale();
    /// Its part of the right-hand side. `second` is the weight of the last direction's term of second order.
    Pair drive(double tau, double second);
    void follow(const Pair& dx);
    /// At most `length`, and no farther than to the cone's boundary.
    double longest_step(double length) const;
    void move(double length);

  private:
    Eigen::Vector3d bound_;
    Eigen::Vector3d s_;
    Eigen::Vector3d z_;
    Eigen::Vector3d ds_ = Eigen::Vector3d::Zero();
    Eigen::Vector3d dz_ = Eigen::Vector3d::Zero();
    Eigen::Vector3d residual_;
    Eigen::Vector3d aim_; ///< W dz + W^-1 ds.
    Eigen::Matrix3d scaling_;
    Eigen::Matrix3d inverse_;
};

} // namespace voltcone::coupled
