#include "solver/coupled/peaks.hpp"

#include <algorithm>

namespace voltcone::coupled {
namespace {

constexpr std::size_t max_groups = 96;

/// How much the difference between two limits' squares varies over the steps.
double distance(const Squares& squares, int first, int second) {
    double least = infinity;
    double greatest = -infinity;
    for (const std::vector<double>& step : squares) {
        least = std::min(least, step[first] - step[second]);
        greatest = std::max(greatest, step[first] - step[second]);
    }
    return greatest - least;
}

} // namespace

Peaks::Peaks(const Problem& problem, double weight, std::size_t steps)
    : price_(weight * static_cast<double>(steps) / 2), steps_(steps) {
    for (int k = 0; weight > 0 && k < std::ssize(problem.limits); ++k) {
        if (problem.limits[k].kind == VoltageLimit::Kind::served) {
            limits_.push_back(k);
        }
    }
}

double Peaks::cost(const Squares& squares) const {
    double sum = 0;
    for (const int k : limits_) {
        sum += (*std::ranges::max_element(squares, {}, [k](const std::vector<double>& step) { return step[k]; }))[k];
    }
    return constant() + price_ * sum;
}

// The limit that is farthest from every group founds the next.
std::vector<std::vector<int>> Peaks::groups(const Squares& squares) const {
    std::vector<std::size_t> group_of(limits_.size());
    std::vector<double> distances(limits_.size(), infinity);
    std::size_t count = 0;
    for (; count < std::min(max_groups, limits_.size()); ++count) {
        const auto founder = std::ranges::max_element(distances) - distances.begin();
        for (std::size_t i = 0; i < limits_.size(); ++i) {
            if (const double apart = distance(squares, limits_[i], limits_[founder]); apart < distances[i]) {
                distances[i] = apart;
                group_of[i] = count;
            }
        }
        distances[founder] = -1;
        group_of[founder] = count;
    }
    std::vector<std::vector<int>> result(count);
    for (std::size_t i = 0; i < limits_.size(); ++i) {
        result[group_of[i]].push_back(limits_[i]);
    }
    return result;
}

std::vector<std::vector<Multiplier>> Peaks::even_prices() const {
    std::vector<Multiplier> step(limits_.size());
    std::ranges::transform(limits_, step.begin(), [&](int k) {
        return Multiplier{k, price_ / static_cast<double>(steps_)};
    });
    return {steps_, step};
}

void Peaks::normalise(std::vector<std::vector<Multiplier>>& prices) const {
    for (std::size_t i = 0; i < limits_.size(); ++i) {
        double sum = 0;
        for (const std::vector<Multiplier>& step : prices) {
            sum += step[i].value;
        }
        for (std::vector<Multiplier>& step : prices) {
            step[i].value = price_ * (sum > 0 ? step[i].value / sum : 1 / static_cast<double>(steps_));
        }
    }
}

} // namespace voltcone::coupled
