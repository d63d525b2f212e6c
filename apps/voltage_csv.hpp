#pragma once

#include "model/network.hpp"

#include <span>
#include <string>

namespace voltcone::cli {

/// The table node,vmag_pu,vang_deg, with every digit that it takes to read the same numbers back.
std::string voltage_csv(const Network& network, std::span<const Complex> voltage);

} // namespace voltcone::cli
