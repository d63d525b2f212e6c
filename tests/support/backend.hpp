#pragma once

#include "kernels/backend.hpp"

namespace voltcone::testing {

/// The fastest of the CPU's, unless VOLTCONE_TEST_BACKEND is "cuda" or "emulated".
const kernels::Backend& tested_backend();

} // namespace voltcone::testing
