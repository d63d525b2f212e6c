#include "solver/consensus/whole_positions.hpp"

#include "solver/discrete/best_path.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace voltcone::consensus {

WholePositions::WholePositions(const discrete::Switch& rules, std::vector<double> relaxed, double tie_cost)
    : rules_(rules), relaxed_(std::move(relaxed)), tie_cost_(tie_cost), readings_(relaxed_.size()) {}

std::vector<int> WholePositions::neighbours(bool nearer) const {
    std::vector<int> positions;
    for (const double position : relaxed_) {
        const double near = std::round(position);
        const double far = position < near ? std::floor(position) : std::ceil(position);
        positions.push_back(static_cast<int>(nearer ? near : far));
    }
    return positions;
}

std::vector<double> WholePositions::distances(int period) const {
    std::vector<double> result(rules_.high - rules_.low + 1);
    const double relaxed = relaxed_[period];
    for (const int way : {-1, 1}) {
        Reading last;
        double sum = 0;
        const int first = static_cast<int>(way < 0 ? std::floor(relaxed) : std::ceil(relaxed));
        for (int position = first; position >= rules_.low && position <= rules_.high; position += way) {
            if (const auto found = readings_[period].find(position); found != readings_[period].end()) {
                last = found->second;
            }
            const double away = std::abs(position - relaxed);
            sum += std::max(0.0, way * last.slope) * std::min(away, 1.0);
            result[position - rules_.low] = sum + last.surcharge + tie_cost_ * away * away;
        }
    }
    return result;
}

std::vector<int> WholePositions::projection() const {
    std::vector<std::vector<discrete::Candidate>> candidates(relaxed_.size());
    for (int period = 0; period < std::ssize(relaxed_); ++period) {
        int position = rules_.low;
        for (const double distance : distances(period)) {
            candidates[period].push_back({{position++}, distance});
        }
    }
    std::vector<int> positions;
    for (const discrete::Positions& chosen : discrete::best_path({{rules_}}, std::array{0}, candidates).timetable) {
        positions.push_back(chosen.front());
    }
    positions.resize(relaxed_.size(), rules_.present);
    return positions;
}

} // namespace voltcone::consensus
