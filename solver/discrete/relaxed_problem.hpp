// A continuous problem that allows all that the switches can do, so that its bound holds for every schedule.
//
// A regulator takes any ratio in its range. A bank of susceptance B becomes a dispatched device that supplies
// q |V|^2, for any q from 0 to B.
#pragma once

#include "model/problem.hpp"
#include "solver/case_result.hpp"
#include "solver/discrete/switching_plan.hpp"

#include <map>

namespace voltcone::discrete {

class RelaxedProblem {
  public:
    /// `held` is the problem at fixed positions.
    RelaxedProblem(const Problem& held, const SwitchingPlan& plan);

    const Problem& problem() const { return problem_; }

    /// False if some bank is more than equal susceptances across limited voltages of one bus: it has resistance, lies
    /// in series or has a floating neutral. What is proved of this problem then says nothing of the study.
    bool is_relaxation() const { return is_relaxation_; }

    Case relax(Case data) const;

    /// The fractional position of each switch.
    std::vector<double> positions(const CaseResult& result) const;

  private:
    struct Bank {
        int inverter = 0;
        std::vector<double> ratings; ///< Per step, at the legs' rated voltage.
    };

    bool relax_bank(int bank);
    void imply_limit(const Leg& leg);

    const SwitchingPlan& plan_;
    Problem problem_;
    std::map<int, Bank> banks_; ///< By index in Network::capacitors.
    bool is_relaxation_ = true;
};

} // namespace voltcone::discrete
