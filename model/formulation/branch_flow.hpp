// The branch-flow relaxation without its legs: block b stands for x x^H of section b, and
//
//   overlap   u u^H = U U^H of the parent's junction, over the coordinates that feed the section; 1 below a source
//   balance   U_ref conj(drawn by children - J) + legs = 0, for each coordinate of a junction
//   limit     |V_from - V_to|^2 / base^2 = a range
//   form      the sum of its products + its constant = a range, which is free and zero if the form does not fit
//
// leg_tangents.hpp and leg_enclosures.hpp each add the legs in their own way.
#pragma once

#include "model/formulation/conic_program.hpp"

#include <vector>

namespace voltcone {

/// Its first ranges are the problem's limits and its outputs are the problem's inverters, in order.
struct BranchFlow {
    ConicProgram program;
    std::vector<int> balance_row; ///< Per section: the first of a real and an imaginary row for each coordinate.
    std::vector<int> limit_row;
    std::vector<bool> has_limit;   ///< Per limit: false for a form that does not fit.
    std::vector<int> unit_rows;    ///< Those whose right-hand side is 1.
    std::vector<int> source_power; ///< The columns that add up to it.
    std::vector<int> output_of;    ///< Per device: its place in Problem::inverters, or none.
};

BranchFlow build_branch_flow(const Problem& problem, const FeederTree& tree);

/// Ties the leading entries of a block's state to the given coordinates of a section's junction.
void add_overlap(ConicProgram& program, int block, const FeederTree& tree, int section, const std::vector<int>& inputs);

/// Sizes `data` for the program, and fills in all but what comes from the legs and from the costs of outputs and
/// limits.
void fill_branch_flow(const BranchFlow& flow, const Problem& problem, const Case& c, ProgramData& data);

} // namespace voltcone
