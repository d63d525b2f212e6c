#pragma once

#include "model/dss/reader.hpp"

namespace voltcone {

/// Reads a MATPOWER case if the name ends in .m, and an OpenDSS script if it ends in .dss or .txt, in any letter case.
Feeder read_feeder(const std::filesystem::path& path, const SettleControls& settle = {});

} // namespace voltcone
