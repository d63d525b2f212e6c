#pragma once

#include "kernels/backend.hpp"
#include "model/study/prepared_study.hpp"

#include <string>

namespace voltcone {

/// `name` is that of --backend. Throws InputError if it is "cuda" and no GPU can be used, saying what is missing.
const kernels::Backend& choose_backend(const std::string& name, const PreparedStudy& prepared, int threads);

} // namespace voltcone
