#pragma once

#include "kernels/backend.hpp"
#include "solver/flow/circuit_tables.hpp"

#include <span>
#include <vector>

namespace voltcone {

/// A network made ready for power flows: factored at one setting of its taps and capacitors.
/// It does not change, so any number of threads may run FlowBatches on it. The network must outlive it.
class FlowModel {
  public:
    FlowModel(const Network& network, const Settings& settings, const kernels::Backend& backend,
              std::span<const VoltageLimit> limits = {});
    FlowModel(const FlowModel&) = delete;
    FlowModel& operator=(const FlowModel&) = delete;

    const Network& network() const { return tables_.network(); }
    const Settings& settings() const { return tables_.settings(); }
    const Elimination& elimination() const { return tables_.elimination(); }
    const CircuitTables& tables() const { return tables_; }
    const kernels::Backend& backend() const { return backend_; }
    kernels::Circuit circuit() const;

    /// The legs' voltages in the network's own power flow, where every iteration starts; zero if that diverged.
    const std::vector<Complex>& start() const { return start_; }
    /// About how many iterations gain this many digits, judged by the network's own power flow.
    int iterations_for(double digits) const;

  private:
    /// Factors with a stabiliser per leg, solves the network's own power flow and returns its iterations.
    int try_stabilisers(bool whole_load);

    CircuitTables tables_;
    kernels::Backend backend_;
    kernels::Buffer<Complex> factor_;
    std::vector<Complex> start_;
    int iterations_ = 0; ///< That flow's.
};

} // namespace voltcone
