// How the power of each kind of device varies with its voltage, as in OpenDSS.
#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"

namespace voltcone::build {

Response constant_power_response();
Response constant_impedance_response();

/// These throw InputError, under the given name, for a model that is not supported.
Response response_of(const feeder::Load& load, const std::string& name);
Response response_of(const feeder::Generator& generator, const std::string& name);
Response response_of(const feeder::Inverter& inverter, const std::string& name);

} // namespace voltcone::build
