// Puts what ADMM proposes through the AC power flow, its adjoint and the certificate.
#pragma once

#include "solver/conic/search.hpp"
#include "solver/flow/certificate.hpp"

#include <span>

namespace voltcone {

class Checker {
  public:
    Checker(const Problem& problem, const FlowModel& model) : batch_(problem, model), certificate_(batch_) {}
    Checker(const Checker&) = delete;
    Checker& operator=(const Checker&) = delete;

    void check(std::span<Search* const> searches);

  private:
    void load(int lane, Search& search);
    void judge(int lane, Search& search);
    template <class Wanted>
    void prove(std::span<Search* const> searches, int max_rounds, const Wanted& is_wanted);
    void prove_infeasible(std::span<Search* const> searches);

    CaseBatch batch_;
    Certificate certificate_;
    std::vector<Complex> leg_voltages_;
};

/// The power flow of a case at full output, without prices; nothing if it diverges.
std::optional<PricedFlow> plain_flow(const Problem& problem, const FlowModel& model, const Case& data);

} // namespace voltcone
