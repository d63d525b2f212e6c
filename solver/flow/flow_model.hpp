#pragma once

#include "kernels/backend.hpp"
#include "kernels/lane_array.hpp"
#include "model/problem.hpp"
#include "solver/flow/elimination.hpp"

#include <span>
#include <vector>

namespace voltcone {

/// A network made ready for power flows: ordered, assembled and factored at one setting of its taps and capacitors.
/// It does not change, so any number of threads may run FlowBatches on it. The network must outlive it.
class FlowModel {
  public:
    FlowModel(const Network& network, const Settings& settings, const kernels::Backend& backend,
              std::span<const VoltageLimit> limits = {});
    FlowModel(const FlowModel&) = delete;
    FlowModel& operator=(const FlowModel&) = delete;

    const Network& network() const { return network_; }
    const Settings& settings() const { return settings_; }
    const kernels::Backend& backend() const { return backend_; }
    const Elimination& elimination() const { return elimination_; }
    kernels::Circuit circuit() const;

    /// The legs' voltages in the network's own power flow, where every iteration starts; zero if that diverged.
    const std::vector<Complex>& start() const { return start_; }

    /// Y at this model's settings in every lane, laid out as Circuit::admittance.
    kernels::LaneArray<double> admittance_by_lane() const;
    /// Changes one lane of such an array to other settings.
    void apply(const Settings& settings, kernels::LaneArray<double>& admittance, int lane) const;

  private:
    template <class Add>
    void stamp(const std::vector<int>& nodes, const ComplexMatrix& y, bool anchored, const Add& add) const;
    void describe_legs();
    void describe_sources();
    void assemble();
    /// Factors with a stabiliser per leg, solves the network's own power flow and returns its iterations.
    int try_stabilisers(bool whole_load);

    const Network& network_;
    Settings settings_;
    kernels::Backend backend_;
    Elimination elimination_;
    std::vector<kernels::PieceData> pieces_;
    std::vector<kernels::LegData> legs_;
    std::vector<kernels::LimitData> limits_;
    std::vector<kernels::SourceData> sources_;
    std::vector<kernels::CouplingData> couplings_;
    std::vector<Complex> anchors_;                         ///< Per position.
    std::vector<int> movable_;                             ///< The branches that depend on the settings.
    std::vector<std::pair<int, Complex>> without_movable_; ///< The values that they touch, less their part.
    std::vector<Complex> admittance_;
    std::vector<Complex> factor_;
    std::vector<Complex> start_;
};

} // namespace voltcone
