#pragma once

#include "solver/coupled/horizon_newton.hpp"
#include "solver/coupled/peaks.hpp"
#include "solver/newton/step_program.hpp"

#include <optional>

namespace voltcone::coupled {

/// The power flow, the adjoint and the program of every step of a horizon, at one point after another.
class HorizonFlows {
  public:
    HorizonFlows(const HorizonTask& task, const Peaks& peaks);

    /// Completes the point with the outputs and ratios as they were set. False if some step has no power flow.
    /// With `refresh`, every step makes a model of its own there.
    bool solve(HorizonPoint& point, bool refresh);
    void restart_at(const std::vector<std::vector<Complex>>& leg_voltages) { leg_voltages_ = leg_voltages; }

    /// The mean over the steps of what a dispatch could cost or save.
    double stakes() const { return stakes_; }
    /// Of the programs' costs.
    double unit() const { return 1e-2 * stakes_; }

    // After solve().
    double objective() const;
    /// How near to the optimum the whole objective should be.
    double accuracy() const;
    const std::vector<double>& violations() const { return violations_; }
    const Squares& squares() const { return squares_; }
    const std::vector<StepProgram>& programs() const { return programs_; }
    const std::vector<std::vector<Complex>>& leg_voltages() const { return leg_voltages_; }

  private:
    struct Worker {
        std::optional<CaseBatch> batch;
        std::optional<CaseBatch> probes;
    };
    struct Step {
        std::shared_ptr<const LocalModel> model;
        bool converged = false;
        double objective = 0;
        double accuracy = 0;
    };

    void solve_pack(Worker& worker, HorizonPoint& point, const Pack& pack, bool refresh);
    void expand(Worker& worker, int lane, int t, bool refresh);

    const HorizonTask& task_;
    const Peaks& peaks_;
    double stakes_ = 0;
    std::vector<Pack> packs_;
    std::vector<std::vector<Worker>> workers_; ///< Per thread and grid.
    std::vector<Step> steps_;
    std::vector<double> violations_;
    Squares squares_;
    std::vector<StepProgram> programs_;
    std::vector<std::vector<Complex>> leg_voltages_;
};

} // namespace voltcone::coupled
