// The program that finds a dispatch: the branch-flow relaxation with each leg's tangent at a power flow.
//
// A leg with voltage e draws the power s(v, g), where v = |e|^2 and g is its inverter's output. Its part in the balance
// of a coordinate with reference voltage U is  weight * s * m / v,  where m = U conj(e). A constant-power leg to ground
// has m = v and is linear, so with only such legs this is the relaxation itself.
//
// The matrix holds the tangents of one reference case, so that all cases can share a factorisation. Another case gets
// the right-hand side that makes its own power flow satisfy the rows, and its own slopes less the reference's enter the
// cost at that flow's prices. So a power flow is stationary in the program exactly when it is in the AC problem.
//
// A cost of a limit lies on its range, and that of an output on a range that copies its P; see local_cost.hpp.
#pragma once

#include "model/formulation/branch_flow.hpp"

#include <vector>

namespace voltcone {

/// An AC power flow and its adjoint.
struct PricedFlow {
    std::vector<Complex> dispatch;   ///< Per entry of Problem::inverters.
    std::vector<double> multipliers; ///< Per limit, on its squared per-unit voltage.
    std::vector<Complex> voltage;    ///< Per node.
    std::vector<Complex> price;      ///< Per node: the cost of one more unit of real and of reactive load.
};

/// A case's data at an operating point, and that point in the program's terms.
struct Linearisation {
    ProgramData data;
    std::vector<Complex> state;      ///< x of each block in turn.
    std::vector<double> ranges;      ///< Their values, which may lie past their bounds.
    std::vector<double> multipliers; ///< Per row; zero for the overlaps.
    double largest_price = 0;        ///< Of any balance, in magnitude.
    /// Per limit, or empty: the part of its multiplier that is in the cost, from kinks that its range has passed.
    std::vector<double> passed_slopes;
};

class TangentProgram {
  public:
    /// `problem` and `tree` must outlive it. Of `point`, only the dispatch and voltages are read.
    TangentProgram(const Problem& problem, const FeederTree& tree, const Case& reference, const PricedFlow& point);

    const ConicProgram& program() const { return flow_.program; }
    /// Where a block's x starts in Linearisation::state.

    void linearise(const Case& c, const PricedFlow& point, Linearisation& result) const;

  private:
    /// A complex quantity and its derivatives.
    struct Tangent {
        Complex value, by_v, by_m, by_p, by_q;
    };
    struct Term {
        int coordinate = 0;
        double weight = 0;
        int m_column = 0;
        Tangent reference;
    };
    struct LegTerms {
        int v_column = 0;
        int output = none;
        std::vector<Term> terms;
    };

    Tangent leg_power(int leg, const Case& c, const PricedFlow& point, Complex e) const;
    static Tangent part_in_balance(const Tangent& power, double weight, bool is_across, Complex reference, Complex e);
    void add_leg(int leg, const Case& reference, const PricedFlow& point);
    void linearise_leg(int leg, const Case& c, const PricedFlow& point, Linearisation& result) const;
    void linearise_limits(const PricedFlow& point, Linearisation& result) const;
    void linearise_forms(Linearisation& result) const;
    void add_costed_outputs(const Case& reference);
    void cost_limits(const Case& c, Linearisation& result) const;
    void cost_outputs(const Case& c, const PricedFlow& point, Linearisation& result) const;
    double output_slope(int output, const Linearisation& result) const;
    void price_balances(const Case& c, const PricedFlow& point, Linearisation& result) const;
    void lift_sections(const PricedFlow& point, std::vector<Complex>& state) const;

    const Problem& problem_;
    const FeederTree& tree_;
    BranchFlow flow_;
    bool has_voltage_costs_ = false;
    std::vector<LegTerms> legs_;
    std::vector<int> state_offset_;
    int first_copy_row_ = 0; ///< Of those that tie ConicProgram::costed_outputs to their ranges.
};

} // namespace voltcone
