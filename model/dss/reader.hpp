#pragma once

#include "model/feeder.hpp"

#include <filesystem>
#include <functional>

namespace voltcone {

/// Runs the feeder's controls to rest and writes the outcome to Winding::tap and CapacitorStep::closed.
using SettleControls = std::function<void(Feeder&)>;

/// Runs an OpenDSS script and returns the circuit that it leaves. Writes no file and starts no program.
///
/// In OpenDSS a Solve moves taps and capacitors, and they stay where it leaves them. That shows only if the script
/// goes on to change the circuit or to turn the controls off, and only then is `settle` called, on the circuit as it
/// stood at the Solve. Without `settle`, such a script gets a warning and its taps stay as written.
Feeder read_dss(const std::filesystem::path& path, const SettleControls& settle = {});

} // namespace voltcone
