#include "model/build/curves.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

Complex point(const feeder::LoadShape& shape, std::size_t index) {
    const double real = shape.real[index];
    return {real, index < shape.reactive.size() ? shape.reactive[index] : shape.use_actual ? 0 : real};
}

Complex between_points(const feeder::LoadShape& shape, double hour) {
    constexpr double same_hour = 1e-5;
    const auto& hours = shape.hours;
    const std::size_t last = std::min(hours.size(), shape.real.size()) - 1;
    if (hour > hours[last] && hours[last] > 0) {
        hour = std::fmod(hour, hours[last]);
    }
    const std::size_t next = std::lower_bound(hours.begin(), hours.begin() + last, hour - same_hour) - hours.begin();
    if (next == 0 || hours[next] < hour + same_hour) {
        return point(shape, next);
    }
    const double share = shape.hold_between_points ? 0 : (hour - hours[next - 1]) / (hours[next] - hours[next - 1]);
    return point(shape, next - 1) + share * (point(shape, next) - point(shape, next - 1));
}

} // namespace

double value_at(const feeder::XyCurve& curve, double x) {
    const std::size_t count = std::min(curve.x.size(), curve.y.size());
    if (count < 2) {
        return count == 0 ? 0 : curve.y[0];
    }
    std::size_t next = 1;
    while (next + 1 < count && curve.x[next] < x) {
        ++next;
    }
    const double width = curve.x[next] - curve.x[next - 1];
    if (width == 0) {
        return curve.y[next];
    }
    return curve.y[next - 1] + (x - curve.x[next - 1]) / width * (curve.y[next] - curve.y[next - 1]);
}

Complex value_at(const feeder::LoadShape& shape, double hour) {
    if (shape.real.empty()) {
        return {1, 1};
    }
    if (!(shape.interval_hours > 0)) {
        return shape.hours.empty() ? point(shape, 0) : between_points(shape, hour);
    }
    const double intervals = hour / shape.interval_hours;
    const double count = static_cast<double>(shape.real.size());
    const double number =
        std::fmod(shape.hold_between_points ? std::floor(intervals) : std::nearbyint(intervals), count);
    return point(shape, static_cast<std::size_t>(number > 0 ? number : count) - 1);
}

feeder::Reference shape_in_mode(const feeder::Shapes& shapes, feeder::Options::Mode mode) {
    using Mode = feeder::Options::Mode;
    const auto own = mode == Mode::yearly ? shapes.yearly : mode == Mode::duty ? shapes.duty : std::nullopt;
    return own || mode == Mode::snapshot ? own : shapes.daily;
}

} // namespace voltcone
