#pragma once

#include "model/dss/script_state.hpp"

namespace voltcone::dss {

/// Applies the parameters of a Set or Solve command.
void set_options(Lexer& parameters, ScriptState& state);

/// Moves the folder from which relative paths start. A folder that does not exist gets a warning and changes nothing.
void change_folder(std::string_view written, Session& session);

} // namespace voltcone::dss
