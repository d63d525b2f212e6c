#pragma once

#include "model/feeder.hpp"
#include "model/study/study.hpp"

#include <string>
#include <vector>

namespace voltcone {

/// A line that a study leaves in another state than the feeder's file does.
struct SwitchedLine {
    std::string name; ///< Without its class.
    bool closed = false;
};

/// Opens and closes lines as the study says, on every conductor and at both ends. Throws InputError for a name that no
/// line has, for entries that contradict each other, and for a device that is left without supply, unless the
/// study has topologies, which may yet supply it.
std::vector<SwitchedLine> set_switches(const Study& study, Feeder& feeder);

/// The same for a topology, whose name its errors carry.
std::vector<SwitchedLine> set_switches(const TopologyTable& table, Feeder& feeder);

} // namespace voltcone
