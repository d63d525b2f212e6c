// A strictly convex quadratic program, solved by the dual method of Goldfarb and Idnani:
//     minimise g^T x + x^T H x / 2   subject to rows  a^T x <= b.
// The caller looks for rows that x violates and enforces them one at a time, so a curved set can be given by its
// tangents. A soft row may be violated at a price per unit.
#pragma once

#include <Eigen/Core>
#include <limits>
#include <vector>

namespace voltcone {

class DualActiveSet {
  public:
    struct Row {
        int id = 0;
        double bound = 0;
        double price = std::numeric_limits<double>::infinity();
    };
    struct Active {
        int id = 0;
        double price = 0;
        double multiplier = 0;
    };

    /// Starts at the minimum without rows. `root` is any matrix with root root^T = H^-1.
    void reset(const Eigen::MatrixXd& root, const Eigen::VectorXd& gradient);

    /// Starts a program with the same H, and keeps what it can of the active rows, which saves enforcing them again.
    /// `renewed` has a hard row with the same normal for each of them, or one whose bound is not finite.
    void resume(const Eigen::VectorXd& gradient, std::vector<Row> renewed);

    /// Moves to the minimum on this row and those of the active ones that still bind. False if they contradict it.
    bool enforce(const Row& row, const Eigen::VectorXd& normal);
    /// The same for the row  a x[i] + b x[j] <= bound.
    bool enforce(const Row& row, int i, double a, int j, double b);

    const Eigen::VectorXd& x() const { return x_; }
    const std::vector<Active>& active() const { return active_; }

    /// The soft rows whose multiplier reached their price during the last call. That price is now part of g, and the
    /// caller must offer the reversed row, -a^T x <= -b at the same price, in its place.
    const std::vector<int>& saturated() const { return saturated_; }

  private:
    void solve_triangle(Eigen::VectorXd& values) const;
    bool pursue(const Row& row, double excess);
    void append(const Row& row, double multiplier);
    void remove(int index);

    Eigen::VectorXd x_;
    Eigen::MatrixXd basis_; ///< A root whose first columns span the active normals: basis^T normals = [triangle; 0].
    Eigen::MatrixXd triangle_;
    Eigen::VectorXd image_; ///< basis^T a, for the row being enforced.
    Eigen::VectorXd step_;
    Eigen::VectorXd shift_;
    std::vector<Active> active_;
    std::vector<int> saturated_;
};

} // namespace voltcone
