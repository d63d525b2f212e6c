#include "solver/results/compensator_datasets.hpp"

#include "solver/controls/regulator.hpp"
#include "solver/results/facts.hpp"

#include <algorithm>

namespace voltcone {
namespace {

using feeder::RegulatorSetting;

bool has_compensators(const PreparedStudy& prepared) {
    return prepared.study.controls.taps == TapMode::compensator;
}

template <double RegulatorSetting::*dial>
Dataset setting(const char* name, const char* description) {
    const auto fill = [](const CaseRecord& record, std::span<double> row) {
        std::ranges::transform(record.moves.compensators, row.begin(), dial);
    };
    const unsigned flags = Dataset::of_solve | Dataset::for_summary;
    return {name, "V", description, Axis::tap_winding, hdf5::Type::float64, flags, nullptr, fill, has_compensators};
}

} // namespace

std::vector<Dataset> compensator_datasets() {
    return {setting<&RegulatorSetting::vreg>("compensator_set_point", "middle of the control's band"),
            setting<&RegulatorSetting::band>("compensator_band", "whole width of the control's band"),
            setting<&RegulatorSetting::r>("compensator_r", "resistive line drop at the CT's rated current"),
            setting<&RegulatorSetting::x>("compensator_x", "reactive line drop at the CT's rated current")};
}

std::string control_name(const PreparedStudy& prepared, std::size_t tap) {
    for (const feeder::RegControl& control : prepared.feeder.reg_controls) {
        if (controls::tap_of(control, prepared.feeder, prepared.network()) == static_cast<int>(tap)) {
            return control.name;
        }
    }
    return "";
}

void describe_compensators(hdf5::File& file, const PreparedStudy& prepared) {
    if (has_compensators(prepared)) {
        const std::vector<Tap>& taps = prepared.network().taps;
        Facts<Tap>(file, "tap_winding", taps).add("control", "1", "the RegControl that moves it", [&](const Tap& tap) {
            return control_name(prepared, &tap - taps.data());
        });
    }
}

std::vector<RegulatorSetting> first_compensators(const Chunk& chunk) {
    std::vector<RegulatorSetting> settings(chunk.values("compensator_set_point").size() / chunk.range().count);
    for (std::size_t tap = 0; tap < settings.size(); ++tap) {
        settings[tap] = {chunk.values("compensator_set_point")[tap], chunk.values("compensator_band")[tap],
                         chunk.values("compensator_r")[tap], chunk.values("compensator_x")[tap]};
    }
    return settings;
}

} // namespace voltcone
