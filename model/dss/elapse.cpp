#include "model/dss/elapse.hpp"

#include "model/build/curves.hpp"
#include "model/build/storage.hpp"

namespace voltcone::dss {

void elapse(Feeder& feeder) {
    feeder::Options& options = feeder.options;
    const double step_hours = options.step_seconds / 3600;
    for (feeder::Storage& storage : feeder.storage) {
        if (!storage.enabled) {
            continue;
        }
        build::StorageUnit unit(feeder, storage);
        const feeder::Reference shape = shape_in_mode(unit.shapes(), options.mode);
        for (int step = 1; step <= options.steps; ++step) {
            unit.dispatch(shape, options.hour + step * step_hours, step_hours);
            unit.advance(step_hours);
        }
        storage = unit.present();
    }
    options.hour += options.steps * step_hours;
}

} // namespace voltcone::dss
