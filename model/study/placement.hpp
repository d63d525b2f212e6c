// Where a device that a study adds is connected, and what it is called. `kind` is its table's name, such as "pv".
#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"
#include "model/study/study.hpp"

#include <set>
#include <span>
#include <string>
#include <string_view>

namespace voltcone {

/// An added device has constant power between these voltages, which enclose all that a study can permit.
inline constexpr Range added_voltage{0.05, 4};

[[noreturn]] void refuse(const DeviceTable& table, std::string_view kind, const std::string& cause);

/// Sets the terminal, phases, rated voltage and range of voltage. `network` is that of the feeder so far, and `voltage`
/// a power flow of it, whose angles tell a centre tap from two phases; if it is empty, none is taken for a centre tap.
void connect(feeder::Device& device, const DeviceTable& table, std::string_view kind, const Feeder& feeder,
             const Network& network, std::span<const Complex> voltage);

/// The table's own name, or one made from its bus. It joins the names `taken` by others of the class `noun`.
std::string choose_name(const DeviceTable& table, std::string_view kind, std::string_view noun,
                        std::set<std::string>& taken);

template <class Elements>
std::set<std::string> names_in(const Elements& elements) {
    std::set<std::string> names;
    for (const feeder::Element& element : elements) {
        names.insert(element.name);
    }
    return names;
}

} // namespace voltcone
