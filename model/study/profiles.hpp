#pragma once

#include "model/feeder.hpp"
#include "model/study/study.hpp"

#include <vector>

namespace voltcone {

/// One row of horizon.profiles.
struct ProfileRow {
    double load = 1;
    double solar = 1;
    double price = 1;
};

/// A row per step, or none if the study names no file. If the study gives no number of steps, the file sets it.
std::vector<ProfileRow> read_profiles(Study& study, std::vector<feeder::Warning>& warnings);

bool has_price_column(const Study& study);

} // namespace voltcone
