// ADMM on as many cases of one program as the back end has lanes. kernels/conic/admm.hpp has the iteration.
#pragma once

#include "kernels/backend.hpp"
#include "kernels/lane_array.hpp"
#include "solver/conic/layout.hpp"
#include "solver/conic/metric.hpp"

#include <vector>

namespace voltcone {

/// A metric with its factor, for all lanes to share.
struct SharedFactor {
    Metric metric;
    kernels::Buffer<double> factor;
};

SharedFactor factor_shared(const Layout& layout, const kernels::Backend& backend, Metric metric);

/// How a case's costs enter: they are divided by `unit`, and each block pays a penalty for leaving its starting point's
/// direction, in units of what the losses cost there.
struct CostScaling {
    double unit = 1;
    std::vector<double> penalty;
};

/// What a lane has reached, in the units of its case.
struct AdmmReading {
    std::vector<Complex> dispatch;
    std::vector<double> multipliers; ///< Per range.
    std::vector<double> rank_ratio;  ///< Per block: lambda2 / lambda1.
    bool is_finite = true;           ///< False if the iterate has overflowed.
};

/// One thread may use it at a time. No lane's numbers depend on another's, or on anything before its last load().
class Admm {
  public:
    /// With no shared factor each lane has its own. All arguments must outlive it.
    Admm(const Layout& layout, const kernels::Backend& backend, double gamma, const SharedFactor* shared);

    int width() const { return backend_.width; }
    const kernels::ConicKernels& kernels() const { return *backend_.conic; }

    /// `metric` is the shared one, if there is one. The point's states are used up.
    void load(int lane, const Metric& metric, Linearisation& point, const std::vector<Complex>& dispatch,
              const CostScaling& scaling);
    /// Factors, unless the factor is shared, and starts all lanes from what was loaded. Those from `loaded` on idle.
    void start(int loaded);
    void iterate();
    /// Projects, for reading().
    void finish();
    void reading(int lane, AdmmReading& result) const;

    kernels::LaneArray<double>& iterates() { return iterate_; }

  private:
    void load_data(int lane, const ProgramData& data, double per_unit);
    kernels::MetricData metric() const;
    kernels::AdmmState state();

    const Layout& layout_;
    const kernels::Backend& backend_;
    double gamma_;
    const SharedFactor* shared_;
    std::vector<double> unit_;
    kernels::LaneArray<double> probes_, scales_, factor_, workspace_;
    kernels::LaneArray<double> rhs_, bounds_, range_costs_, iterate_, cost_, columns_, rows_;
    kernels::LaneArray<double> states_, values_, penalty_, multipliers_, rank_ratio_;
};

} // namespace voltcone
