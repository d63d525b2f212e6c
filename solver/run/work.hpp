// The cases that a run has yet to do, handed out in order as workers become free.
#pragma once

#include "solver/results/chunk.hpp"

#include <vector>

namespace voltcone {

/// The ranges that a worker takes: at most `size` cases, which are whole units or a part of one.
struct Cut {
    std::int64_t size = 1;
    std::int64_t unit = 1;
};

struct Offer {
    CaseRange range; ///< Empty if there is none for now.
    bool is_over = false;
};

class Work {
  public:
    /// The ranges are in order, and do not overlap.
    explicit Work(std::vector<CaseRange> ranges);

    std::int64_t cases_left() const { return cases_left_; }
    /// At least as many as take() will give.
    std::int64_t most_ranges(Cut cut) const;
    Offer take(Cut cut);

  private:
    std::vector<CaseRange> ranges_;
    std::size_t next_ = 0;
    std::int64_t cases_left_ = 0;
};

/// For positive divisors.
constexpr std::int64_t divide_up(std::int64_t number, std::int64_t divisor) {
    return (number + divisor - 1) / divisor;
}

} // namespace voltcone
