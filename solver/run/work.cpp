#include "solver/run/work.hpp"

#include <algorithm>

namespace voltcone {

Work::Work(std::vector<CaseRange> ranges) : ranges_(std::move(ranges)) {
    for (const CaseRange& range : ranges_) {
        cases_left_ += range.count;
    }
}

std::int64_t Work::most_ranges(Cut cut) const {
    std::int64_t count = 0;
    for (const CaseRange& range : ranges_) {
        count += divide_up(range.count, cut.size) + (cut.size % cut.unit == 0 ? 0 : divide_up(range.count, cut.unit));
    }
    return count;
}

Offer Work::take(Cut cut) {
    if (next_ == ranges_.size()) {
        return {{}, true};
    }
    CaseRange& rest = ranges_[next_];
    CaseRange range{rest.first, std::min(cut.size, rest.count)};
    if (const std::int64_t into_unit = range.first % cut.unit; into_unit > 0) {
        range.count = std::min(range.count, cut.unit - into_unit);
    } else if (range.count > cut.unit) {
        range.count -= range.count % cut.unit;
    }
    rest = {range.end(), rest.count - range.count};
    next_ += rest.count == 0 ? 1 : 0;
    cases_left_ -= range.count;
    return {range};
}

} // namespace voltcone
