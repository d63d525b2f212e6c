#pragma once

#include <string>

namespace voltcone::cli {

/// The paragraph of --help that says where the example studies are. Empty if the program has been parted from them.
std::string examples_help();

} // namespace voltcone::cli
