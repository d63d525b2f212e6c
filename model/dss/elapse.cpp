#include "model/dss/elapse.hpp"

#include "model/build/curves.hpp"
#include "model/build/storage.hpp"

namespace voltcone::dss {
namespace {

using feeder::Options;

/// The shape that a unit's dispatch follows.
feeder::Reference signal_of(const feeder::Storage& storage, const Options& options) {
    const bool yearly = options.mode == Options::Mode::yearly;
    if (storage.dispatch == feeder::Storage::Dispatch::load_level) {
        return yearly ? options.default_yearly : options.default_daily;
    }
    if (options.mode == Options::Mode::duty && storage.shapes.duty) {
        return storage.shapes.duty;
    }
    return yearly ? storage.shapes.yearly : storage.shapes.daily;
}

} // namespace

void elapse(Feeder& feeder) {
    Options& options = feeder.options;
    const double step_hours = options.step_seconds / 3600;
    for (feeder::Storage& storage : feeder.storage) {
        build::StorageUnit unit(storage,
                                storage.efficiency_curve ? &feeder.curves[*storage.efficiency_curve] : nullptr);
        const feeder::Reference shape = signal_of(storage, options);
        const double level = storage.dispatch == feeder::Storage::Dispatch::load_level ? options.load_multiplier : 1;
        for (int step = 1; storage.enabled && step <= options.steps; ++step) {
            const double hour = options.hour + step * step_hours;
            unit.dispatch(level * (shape ? value_at(feeder.load_shapes[*shape], hour).real() : 1), hour, step_hours);
            unit.advance(step_hours);
        }
        storage = unit.present();
    }
    options.hour += options.steps * step_hours;
}

} // namespace voltcone::dss
