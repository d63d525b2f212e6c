// The cost of each node's highest voltage, in a horizon's program and in its bound.
//
// The highest square is at least any weighted mean over the steps, so weights that sum to 1 split the cost among them.
// In the program, a variable caps the square at every step. Each cap makes a long row of the matrix, so on a large
// feeder nodes whose voltages rise and fall alike share one, which caps their mean. The cost itself stays exact.
#pragma once

#include "solver/coupled/horizon.hpp"

namespace voltcone::coupled {

class Peaks {
  public:
    Peaks(const Problem& problem, double weight, std::size_t steps);

    /// Those that have a cost; none if the weight is zero.
    const std::vector<int>& limits() const { return limits_; }
    /// Of one limit's highest square, over the whole horizon.
    double price() const { return price_; }
    double cost(const Squares& squares) const;
    /// The part of the cost that no voltage changes.
    double constant() const { return price_ * static_cast<double>(limits_.size()); }

    /// The limits that share each cap.
    std::vector<std::vector<int>> groups(const Squares& squares) const;

    /// Per step: the same weight for all.
    std::vector<std::vector<Multiplier>> even_prices() const;
    /// Scales each limit's prices so that they sum to price(), as the bound needs.
    void normalise(std::vector<std::vector<Multiplier>>& prices) const;

  private:
    std::vector<int> limits_;
    double price_;
    std::size_t steps_;
};

} // namespace voltcone::coupled
