// Looking values up in a feeder's curves and shapes, as OpenDSS does.
#pragma once

#include "model/feeder.hpp"

namespace voltcone {

/// Past its ends a curve runs on along its first and last segments.
double value_at(const feeder::XyCurve& curve, double x);

/// The real and reactive values of a shape, which repeats. A shape at fixed intervals gives its nearest point. Without
/// reactive values, a multiplier applies to both parts and an actual power has no reactive part.
Complex value_at(const feeder::LoadShape& shape, double hour);

/// The shape that a time series of this mode follows; none for a snapshot.
feeder::Reference shape_in_mode(const feeder::Shapes& shapes, feeder::Options::Mode mode);

} // namespace voltcone
