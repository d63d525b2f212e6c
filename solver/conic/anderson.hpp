// Safeguarded Anderson acceleration of a fixed-point map t -> g(t), for groups of lanes.
//
// The next point is the sum of a_j g(t_j) over the last few steps, with weights that add up to 1 and minimise the norm
// of the sum of a_j (g(t_j) - t_j). A group's norm is over all of its lanes, so they share their weights. A group whose
// residual has more than doubled goes back to its last plain step and forgets its history.
#pragma once

#include "kernels/backend.hpp"
#include "kernels/conic/jobs.hpp"
#include "kernels/lane_array.hpp"

#include <vector>

namespace voltcone {

class Anderson {
  public:
    /// The iterates are of one size, and must outlive it. Their lanes are counted through them in turn.
    Anderson(const kernels::Backend& backend, std::vector<kernels::LaneArray<double>*> iterates, int memory, int group);

    /// Forgets all steps, and starts from the iterates as they are.
    void restart();
    /// After the map has been applied to the iterates: moves them to the accelerated point.
    void accelerate();

  private:
    struct Pack {
        kernels::LaneArray<double>* iterate;
        kernels::LaneArray<double> origin, images, residuals, per_slot, products, remembered;
    };

    kernels::AndersonJob job(Pack& pack) const;

    double& per_slot(int slot, int lane) { return packs_[lane / backend_.width].per_slot(slot, lane % backend_.width); }
    void add_up_groups();

    const kernels::Backend& backend_;
    int memory_;
    int group_size_;
    int steps_ = 0; ///< Those before the newest.
    std::vector<Pack> packs_;
};

} // namespace voltcone
