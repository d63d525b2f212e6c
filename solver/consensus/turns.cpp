#include "solver/consensus/turns.hpp"

#include "solver/consensus/whole_positions.hpp"

#include <algorithm>

namespace voltcone::consensus {
namespace {

constexpr int trial_iterations = 60;
constexpr double trial_slack = 5; ///< A factor on the tolerances.
constexpr int max_projections = 8;
constexpr int max_passes = 3;
/// In units of the stakes: the cost of a limit's excess, and that which breaks ties.
constexpr double excess_cost = 1e4;
constexpr double tie_cost = 1e-7;

/// One switch's turn.
class Turn {
  public:
    Turn(Exchange& exchange, const Terms& terms, Agent& agent, int mover)
        : exchange_(exchange), terms_(terms), agent_(agent), mover_(mover),
          periods_((exchange.steps() + terms.steps_per_period - 1) / terms.steps_per_period) {}

    void release() {
        for (int period = 0; period < periods_; ++period) {
            agent_.hold(mover_, period, std::nullopt);
            exchange_.disturb(first_step(period));
        }
        exchange_.settle(trial_iterations, trial_slack);
    }

    /// Tries the positions on both sides, then projects until that gives none that has not been tried.
    std::vector<int> project() {
        std::vector<double> relaxed(periods_);
        for (int period = 0; period < periods_; ++period) {
            relaxed[period] = agent_.position(mover_, first_step(period));
        }
        WholePositions whole(agent_.site().movers[mover_].rules, std::move(relaxed), tie_cost * terms_.stakes);
        exchange_.remember();
        try_out(whole.neighbours(false), whole);
        try_out(whole.neighbours(true), whole);
        for (int round = 0; round < max_projections && try_out(whole.projection(), whole); ++round) {
        }
        return held_;
    }

  private:
    int first_step(int period) const { return period * terms_.steps_per_period; }

    /// Returns whether any of the positions was new.
    bool try_out(const std::vector<int>& positions, WholePositions& whole) {
        for (int period = 0; period < periods_; ++period) {
            if (held_.empty() || held_[period] != positions[period]) {
                exchange_.recall(first_step(period)); // A position that broke a limit leaves high prices behind.
            }
        }
        for (int period = 0; period < periods_; ++period) {
            agent_.hold(mover_, period, positions[period]);
        }
        held_ = positions;
        exchange_.settle(trial_iterations, trial_slack);
        bool is_new = false;
        for (int period = 0; period < periods_; ++period) {
            double excess = 0;
            for (int step = first_step(period); step < std::min(first_step(period + 1), exchange_.steps()); ++step) {
                excess += exchange_.excess(step);
            }
            is_new = is_new || !whole.knows(period, positions[period]);
            whole.note(period, positions[period], {agent_.slope(mover_, period), excess_cost * terms_.stakes * excess});
        }
        return is_new;
    }

    Exchange& exchange_;
    const Terms& terms_;
    Agent& agent_;
    int mover_;
    int periods_;
    std::vector<int> held_;
};

bool holds_limits(const Exchange& exchange) {
    for (int step = 0; step < exchange.steps(); ++step) {
        if (exchange.excess(step) > voltage_tolerance) {
            return false;
        }
    }
    return true;
}

} // namespace

void make_whole(Exchange& exchange, const Terms& terms) {
    std::vector<std::pair<Agent*, int>> order;
    for (const bool regulators : {false, true}) {
        for (Agent& agent : exchange.agents()) {
            for (int m = 0; m < std::ssize(agent.site().movers); ++m) {
                if (const Mover& mover = agent.site().movers[m];
                    mover.is_whole && mover.rules.is_regulator() == regulators) {
                    order.emplace_back(&agent, m);
                }
            }
        }
    }
    // An early switch may have counted on more than a later one could give. It gets another turn with that one held.
    std::vector<std::vector<int>> timetables(order.size());
    const auto has_budget = [](const auto& turn) {
        return turn.first->site().movers[turn.second].rules.budget.has_value();
    };
    const int least_passes = std::ranges::any_of(order, has_budget) ? 2 : 1;
    bool has_changed = true;
    for (int pass = 0; pass < max_passes && has_changed && (pass < least_passes || !holds_limits(exchange)); ++pass) {
        has_changed = false;
        for (std::size_t k = 0; k < order.size(); ++k) {
            Turn turn(exchange, terms, *order[k].first, order[k].second);
            if (pass > 0) {
                turn.release();
            }
            std::vector<int> timetable = turn.project();
            has_changed = has_changed || timetable != timetables[k];
            timetables[k] = std::move(timetable);
        }
        exchange.settle(2 * trial_iterations);
    }
}

} // namespace voltcone::consensus
