#pragma once

#include "kernels/lane_array.hpp"
#include "model/problem.hpp"
#include "solver/flow/elimination.hpp"
#include "solver/flow/form_tables.hpp"

#include <span>
#include <vector>

namespace voltcone {

/// A network in the form that the kernels read: ordered, and assembled at one setting of its taps and capacitors.
/// The network must outlive it.
class CircuitTables {
  public:
    CircuitTables(const Network& network, const Settings& settings, std::span<const VoltageLimit> limits,
                  bool in_waves = false);

    const Network& network() const { return network_; }
    const Settings& settings() const { return settings_; }
    const Elimination& elimination() const { return elimination_; }
    const FormTables& forms() const { return forms_; }
    /// All but the factor.
    kernels::Circuit circuit() const;

    /// Assembles Y, and the sources' currents for a factor that has the given admittance across each leg.
    void assemble(std::span<const Complex> stabilisers);
    const std::vector<Complex>& stabilisers() const { return stabilisers_; }

    /// Y in each of `width` lanes, laid out as Circuit::admittance.
    kernels::LaneArray<double> admittance_by_lane(int width) const;
    /// Changes one lane of such an array to other settings.
    void apply(const Settings& settings, kernels::LaneArray<double>& admittance, int lane) const;

  private:
    template <class Add>
    void stamp(const std::vector<int>& nodes, const ComplexMatrix& y, bool anchored, const Add& add) const;
    void describe_legs();
    void sort_into_waves();
    void describe_sources();

    const Network& network_;
    Settings settings_;
    Elimination elimination_;
    kernels::Buffer<kernels::PieceData> pieces_;
    kernels::Buffer<kernels::LegData> legs_;
    kernels::Buffer<kernels::LimitData> limits_;
    FormTables forms_;
    WaveTable leg_waves_;
    WaveTable limit_waves_;
    kernels::Buffer<kernels::SourceData> sources_;
    kernels::Buffer<kernels::CouplingData> couplings_;
    std::vector<Complex> stabilisers_;
    std::vector<Complex> anchors_;                         ///< Per position.
    std::vector<int> movable_;                             ///< The branches that depend on the settings.
    std::vector<std::pair<int, Complex>> without_movable_; ///< The values that they touch, less their part.
    kernels::Buffer<Complex> admittance_;
};

} // namespace voltcone
