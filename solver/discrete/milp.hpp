#pragma once

#include <limits>
#include <utility>
#include <vector>

namespace voltcone::discrete {

/// A mixed-integer linear program to be minimised, by CBC.
class Milp {
  public:
    static constexpr double unbounded = std::numeric_limits<double>::max();

    using Terms = std::vector<std::pair<int, double>>; ///< Columns, each at most once, with their coefficients.

    struct Limits {
        double cutoff = unbounded; ///< Only a solution that costs less is wanted.
        double gap = 0;            ///< Absolute.
        int nodes = 0;
        double seconds = std::numeric_limits<double>::infinity();
    };

    int add_column(double low, double high, double cost, bool is_integer = false);
    /// The terms sum to at most `high`.
    void add_row(const Terms& terms, double high);

    /// The best solution found, or nothing. Threads take turns, as CBC 2.10 keeps its arguments in globals.
    std::vector<double> solve(const Limits& limits) const;

  private:
    std::vector<double> low_;
    std::vector<double> high_;
    std::vector<double> cost_;
    std::vector<int> integers_;
    std::vector<Terms> columns_; ///< Rows and coefficients.
    std::vector<double> row_high_;
};

} // namespace voltcone::discrete
