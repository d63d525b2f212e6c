// What loads, generators, PV systems and storage share.
#pragma once

#include "model/dss/classes/table.hpp"

namespace voltcone::dss {

/// Adds a copy of the draft to its list in the feeder, connected, and returns the copy.
template <class Device, class Draft>
Device& emit_device(const Draft& draft, std::vector<Device>& list, const Assembly& assembly) {
    Device& device = list.emplace_back(draft);
    const bool delta = draft.connection == feeder::Connection::delta;
    device.terminal =
        assembly.terminal(draft.ends[0], draft.phases, delta ? delta_conductors(draft.phases) : draft.phases + 1);
    return device;
}

/// The properties with which each of these classes starts.
template <class Draft>
Table<Draft> device_head() {
    return {{"phases", set::phases}, {"bus1", set::bus<0>}, {"kv", set::positive<&Draft::kv>}};
}

template <class Draft>
Table<Draft> voltage_range() {
    return {{"vminpu", set::not_negative<&Draft::vmin_pu>}, {"vmaxpu", set::not_negative<&Draft::vmax_pu>}};
}

template <class Draft>
Table<Draft> shape_references() {
    using S = feeder::Shapes;
    return {{"yearly", set::shape<&S::yearly>}, {"daily", set::shape<&S::daily>}, {"duty", set::shape<&S::duty>}};
}

/// Sets the number of the model, of which `user_written` would need the user's own program.
template <int most, int user_written>
constexpr auto set_model = [](auto& device, const Value& value) {
    device.model = value.integer(1, most);
    if (device.model == user_written) {
        value.fail("a user-written model is not supported, as no program is ever loaded");
    }
};

} // namespace voltcone::dss
