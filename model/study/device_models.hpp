// From the data of one dispatched device, in the user's units, to its member of the fleet. A table here holds all that
// the study says of that device. Each function throws InputError for a device that could do nothing that is asked.
#pragma once

#include "model/feeder.hpp"
#include "model/study/fleet.hpp"
#include "model/study/study.hpp"

namespace voltcone {

/// What a generator's limits are measured against.
struct GeneratorContext {
    bool added = false;
    bool balanced = false;
    double reach_kva = 0; ///< Where a limit of the file that is larger, or infinite, is cut.
};

/// From a cost per hour of kW to that of a Case.
ConvexCost convex_cost(const feeder::Cost& cost, const feeder::Element& owner);

Fleet::Generator generator_model(const feeder::Generator& generator, const GeneratorTable& table,
                                 const GeneratorContext& context);

Fleet::Storage storage_model(const feeder::Storage& unit, const StorageTable& table, const Study& study);

Fleet::Flexible flexible_model(const FlexibleTable& table, const Study& study);

/// One of `parts` that share the compensator equally.
Fleet::Svc svc_model(const SvcTable& table, int parts);

} // namespace voltcone
