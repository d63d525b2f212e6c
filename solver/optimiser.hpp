#pragma once

#include "kernels/backend.hpp"
#include "model/problem.hpp"
#include "solver/case_result.hpp"

#include <memory>
#include <span>
#include <vector>

namespace voltcone {

/// Solves the cases of one problem. A case's result depends on the problem, the reference case and the back end,
/// never on the cases that are solved with it or before it.
class Optimiser {
  public:
    /// `reference` is a typical case, whose factorisations serve all others. `problem` must outlive the optimiser.
    /// With regulators, each case may split their ranges into `tap_boxes` boxes to tighten its bound.
    Optimiser(const Problem& problem, const Case& reference, const kernels::Backend& backend, int tap_boxes = 1);
    ~Optimiser();

    /// Safe to call from several threads at once. Fastest with many times the back end's width in cases.
    std::vector<CaseResult> solve(std::span<const Case> cases) const;

  private:
    class Shared;
    std::unique_ptr<const Shared> shared_;
};

} // namespace voltcone
