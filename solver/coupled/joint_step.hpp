// One step of Newton's method for a whole horizon: the steps' own programs, joined by the stores, the peaks and
// the controls that scenarios share.
#pragma once

#include "solver/coupled/horizon_newton.hpp"
#include "solver/coupled/peaks.hpp"
#include "solver/coupled/stores.hpp"
#include "solver/newton/step_program.hpp"

namespace voltcone::coupled {

/// The horizon to first order, at one point.
struct Expansion {
    const HorizonTask& task;
    const Peaks& peaks;
    const std::vector<StepProgram>& programs;
    const Squares& squares;
};

struct JointTerms {
    double unit = 1; ///< That of the programs' costs.
    double radius = 2;
    double step_penalty = 0;  ///< The price of each step's violation,
    double worst_penalty = 0; ///< and of the worst.
    double gap = 0;           ///< To which to solve.
};

struct JointStep {
    /// A step in which a store would run both ways.
    struct Waste {
        int store = 0;
        int step = 0;
        double amount = 0;
        Direction net = Direction::either;
        double charging_share = 0;
    };

    HorizonPoint point;
    double value = infinity; ///< Of the program; infinite if it has no solution.
    double length = 0;
    double saving = 0;
    std::vector<double> violations; ///< Expected, per step.
    std::vector<Waste> wastes;      ///< By store, then by step.
};

/// Of the many rows of the limits, only those that have been near binding are in the program. They are remembered from
/// one call to the next.
class JointStepFinder {
  public:
    JointStep find(const Expansion& expansion, const JointTerms& terms, const Directions& directions);

  private:
    std::vector<std::vector<bool>> watched_; ///< Per step, then twice per quantity: for its lower and its upper rows.
};

} // namespace voltcone::coupled
