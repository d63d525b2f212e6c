// The commands that act on the circuit. Each takes the rest of its line.
#pragma once

#include "model/dss/script_state.hpp"

namespace voltcone::dss::command {

void new_object(Lexer& parameters, ScriptState& state);
void edit(Lexer& parameters, ScriptState& state);
void more(Lexer& parameters, ScriptState& state);
void select(Lexer& parameters, ScriptState& state);
void batch_edit(Lexer& parameters, ScriptState& state);
void enable(Lexer& parameters, ScriptState& state);
void disable(Lexer& parameters, ScriptState& state);
void open(Lexer& parameters, ScriptState& state);
void close(Lexer& parameters, ScriptState& state);
void reset(Lexer& parameters, ScriptState& state);
void set_kv_base(Lexer& parameters, ScriptState& state);
void set_bus_xy(Lexer& parameters, ScriptState& state);
void bus_coordinates(Lexer& parameters, ScriptState& state);
void latitudes_and_longitudes(Lexer& parameters, ScriptState& state);

/// A line that starts with "class.name.property=value", "name.property=value" or "property=value".
void assign(const Parameter& first, Lexer& parameters, ScriptState& state);

} // namespace voltcone::dss::command
