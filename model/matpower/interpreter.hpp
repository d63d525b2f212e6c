#pragma once

#include "model/matpower/evaluator.hpp"

namespace voltcone::matpower {

/// What running a case file leaves behind.
struct Workspace {
    std::string function;             ///< empty for a script
    std::vector<std::string> outputs; ///< the names that the function returns
    Variables variables;
};

/// Runs the assignments of a case file; docs/feeders.md lists the language. Anything else throws InputError.
Workspace interpret(std::string_view source, const std::string& file);

} // namespace voltcone::matpower
