// The functions of MATLAB and MATPOWER that a case file may call. None reads or writes anything.
#pragma once

#include "model/matpower/value.hpp"

#include <span>
#include <string_view>
#include <vector>

namespace voltcone::matpower {

/// Throws ValueError for a name that is not a built-in function or constant.
Value call_builtin(std::string_view name, const std::vector<Value>& arguments);

struct NamedConstant {
    std::string_view name;
    int value;
};

/// What idx_bus, idx_brch, idx_gen or idx_cost returns, in the order that it returns them; empty for any other name.
std::span<const NamedConstant> index_constants(std::string_view function);

} // namespace voltcone::matpower
