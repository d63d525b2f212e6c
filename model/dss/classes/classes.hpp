// Every class of the language, by the file that defines it.
#pragma once

#include "model/dss/element_class.hpp"

#include <memory>

namespace voltcone::dss {

using Classes = std::vector<std::unique_ptr<ElementClass>>;

void add_sources(Classes& classes);         ///< Vsource, Isource.
void add_lines(Classes& classes);           ///< Line, LineCode.
void add_conductors(Classes& classes);      ///< WireData, CNData, TSData, LineSpacing, LineGeometry.
void add_transformers(Classes& classes);    ///< Transformer, XfmrCode.
void add_shunts(Classes& classes);          ///< Capacitor, Reactor, Fault.
void add_loads(Classes& classes);           ///< Load, Generator.
void add_inverters(Classes& classes);       ///< PVSystem, Storage.
void add_shapes(Classes& classes);          ///< LoadShape, TShape, GrowthShape, XYCurve.
void add_controls(Classes& classes);        ///< RegControl, CapControl, InvControl.
void add_switch_controls(Classes& classes); ///< SwtControl, Fuse, Recloser, Relay.
void add_passed_over(Classes& classes);     ///< Those that are skipped or refused.

} // namespace voltcone::dss
