#include "solver/results/schedule_bytes.hpp"

#include <array>

namespace voltcone {

using robust::CommonStep;

void put_schedule(ByteWriter& bytes, const robust::CommonSchedule& schedule) {
    bytes.put(schedule.size());
    for (const CommonStep& step : schedule) { // Member by member where a type has padding.
        bytes.put(step.settings.ratios);
        bytes.put(step.settings.closed);
        bytes.put(step.start);
        bytes.put(step.droops.size());
        for (const Droop& droop : step.droops) {
            bytes.put(droop.inverter);
            bytes.put(std::array{droop.reference, droop.slope, droop.rating, droop.min_reactive, droop.max_reactive});
        }
        bytes.put(step.held.size());
        for (const auto& held : step.held) {
            bytes.put(held.has_value());
            bytes.put(held.value_or(robust::Setpoint()));
        }
    }
}

robust::CommonSchedule get_schedule(ByteReader& bytes) {
    robust::CommonSchedule schedule(bytes.get<std::size_t>());
    for (CommonStep& step : schedule) {
        bytes.get(step.settings.ratios);
        bytes.get(step.settings.closed);
        bytes.get(step.start);
        step.droops.resize(bytes.get<std::size_t>());
        for (Droop& droop : step.droops) {
            const auto inverter = bytes.get<int>();
            const auto [reference, slope, rating, least, most] = bytes.get<std::array<double, 5>>();
            droop = {inverter, reference, slope, rating, least, most};
        }
        step.held.resize(bytes.get<std::size_t>());
        for (auto& held : step.held) {
            const auto is_held = bytes.get<bool>();
            const auto setpoint = bytes.get<robust::Setpoint>();
            held = is_held ? std::optional(setpoint) : std::nullopt;
        }
    }
    return schedule;
}

} // namespace voltcone
