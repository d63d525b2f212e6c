// The part of the bound that makes it hold for all ratios of the regulators.
//
// Each coil that a regulator moves is cut from its terminals. The voltage per turn, e, gets a node of its own, and an
// ideal transformer joins it to the terminals' voltage U: e = tau U and I_terminal = tau I_coil, for one real tau in
// [a, b] per regulator. The rest of the network then does not depend on the ratios. Over a regulator's coils, and for
// any prices pi, any Hermitian G, any D >= 0 and any gamma > 0, every such tau makes
//     Re(conj(pi) (e conj(I_coil) - U conj(I_terminal))) = 0                 power is conserved,
//     Im(U^H G e) = 0                                                       no angle is turned,
//     Re((e - a U)^H D (e - b U)) <= 0                                      the ratio is in its range,
//     gamma Re((I_terminal - a I_coil) conj(I_terminal - b I_coil)) <= 0     and so is that of the currents.
// These terms join the Lagrangian of kernels/flow/bound.hpp, with pi and G such that the power flow is stationary.
#pragma once

#include "solver/flow/case_batch.hpp"

#include <vector>

namespace voltcone {

class TapRelaxation {
  public:
    /// The least price and power by which a coil's terms are scaled.
    struct Floor {
        double price = 0;
        double power = 0;
    };

    explicit TapRelaxation(const CaseBatch& batch);
    TapRelaxation(const TapRelaxation&) = delete;
    TapRelaxation& operator=(const TapRelaxation&) = delete;

    /// The network with its coils cut, whose legs and limits are those of the batch.
    const CircuitTables& tables() const { return tables_; }

    /// Writes one lane's terms and returns their part of the value. `stiffness` sets D, as a share of the worth of the
    /// power that passes; all costs are in the adjoint's unit.
    double assemble(int lane, const std::vector<CaseBatch::Coil>& coils, double stiffness, Floor floor);
    kernels::ExtraTerms terms() const;

  private:
    struct Bank {
        std::vector<int> coils; ///< In the order of CaseBatch::coils().
        std::vector<int> nodes;
        ComplexMatrix ports; ///< From the nodes to each coil's U, then to each e.

        int first_block = 0;
        int first_node = 0;
    };

    Network cut_coils(const Problem& problem);
    void store(int lane, const Bank& bank, const ComplexMatrix& form, const ComplexMatrix& gradient);

    const CaseBatch& batch_;
    std::vector<Bank> banks_;
    Network network_;
    CircuitTables tables_;
    int coil_count_ = 0;
    kernels::Buffer<kernels::NodePair> pairs_;
    kernels::Buffer<int> positions_;
    kernels::LaneArray<double> blocks_;
    kernels::LaneArray<double> gradients_;
};

} // namespace voltcone
