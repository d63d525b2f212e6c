#include "solver/discrete/milp.hpp"

#include <Cbc_C_Interface.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <mutex>

namespace voltcone::discrete {

int Milp::add_column(double low, double high, double cost, bool is_integer) {
    const int column = static_cast<int>(columns_.size());
    low_.push_back(low);
    high_.push_back(high);
    cost_.push_back(cost);
    columns_.emplace_back();
    if (is_integer) {
        integers_.push_back(column);
    }
    return column;
}

void Milp::add_row(const Terms& terms, double high) {
    for (const auto& [column, value] : terms) {
        columns_[column].emplace_back(static_cast<int>(row_high_.size()), value);
    }
    row_high_.push_back(high);
}

std::vector<double> Milp::solve(const Limits& limits) const {
    std::vector<CoinBigIndex> starts{0};
    std::vector<int> rows;
    std::vector<double> values;
    for (const Terms& column : columns_) {
        for (const auto& [row, value] : column) {
            rows.push_back(row);
            values.push_back(value);
        }
        starts.push_back(static_cast<CoinBigIndex>(rows.size()));
    }

    static std::mutex turn;
    const std::lock_guard lock(turn);
    const std::unique_ptr<Cbc_Model, decltype(&Cbc_deleteModel)> owner(Cbc_newModel(), Cbc_deleteModel);
    Cbc_Model* model = owner.get();
    Cbc_loadProblem(model, static_cast<int>(columns_.size()), static_cast<int>(row_high_.size()), starts.data(),
                    rows.data(), values.data(), low_.data(), high_.data(), cost_.data(), nullptr, row_high_.data());
    for (const int column : integers_) {
        Cbc_setInteger(model, column);
    }
    Cbc_setLogLevel(model, 0);
    Cbc_setParameter(model, "log", "0");
    Cbc_setParameter(model, "slog", "0");
    Cbc_setAllowableGap(model, limits.gap);
    Cbc_setMaximumNodes(model, limits.nodes);
    if (limits.cutoff != unbounded) {
        Cbc_setCutoff(model, limits.cutoff);
    }
    if (std::isfinite(limits.seconds)) {
        Cbc_setParameter(model, "timeMode", "elapsed");
        Cbc_setMaximumSeconds(model, std::max(limits.seconds, 1e-3));
    }
    Cbc_solve(model);
    const double* best = Cbc_bestSolution(model);
    return best == nullptr ? std::vector<double>() : std::vector<double>(best, best + columns_.size());
}

} // namespace voltcone::discrete
