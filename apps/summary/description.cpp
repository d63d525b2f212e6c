#include "apps/summary/description.hpp"

#include "apps/summary/fleet_text.hpp"
#include "apps/summary/scenario_text.hpp"
#include "apps/summary/text_table.hpp"
#include "model/study/limits.hpp"
#include "model/study/operating_limits.hpp"
#include "solver/discrete/plan_of_study.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <set>

namespace voltcone::cli {
namespace {

/// Collects counts such as "3 transformers", leaving out those of zero.
class Counts {
  public:
    Counts& add(std::int64_t count, const std::string& singular, const std::string& plural = "") {
        if (count > 0) {
            items_.push_back(counted(count, singular, plural));
        }
        return *this;
    }

    template <class Elements>
    Counts& add_enabled(const Elements& elements, const std::string& singular) {
        return add(std::ranges::count(elements, true, &feeder::Element::enabled), singular);
    }

    std::string text() const { return listed(items_); }

  private:
    std::vector<std::string> items_;
};

std::string network_rows(const PreparedStudy& prepared) {
    const Network& network = prepared.network();
    const Feeder& feeder = prepared.feeder;
    const auto branches = [&](Branch::Kind kind) { return std::ranges::count(network.branches, kind, &Branch::kind); };
    std::set<double, std::greater<>> bases;
    for (const Bus& bus : network.buses) {
        bases.insert(bus.base_kv);
    }
    std::vector<std::string> levels;
    for (const double base : bases) {
        if (std::string level = fmt::format("{:.4g}", base * std::numbers::sqrt3);
            levels.empty() || levels.back() != level) {
            levels.push_back(std::move(level));
        }
    }
    return table_row("Feeder", fmt::format("{} ({}, {})", feeder.name, feeder.balanced ? "MATPOWER" : "OpenDSS",
                                           counted(std::ssize(feeder.files), "file"))) +
           table_row("Network", Counts()
                                    .add(std::ssize(network.buses), "bus", "buses")
                                    .add(std::ssize(network.nodes), "node")
                                    .add(std::ranges::count(network.buses, false, &Bus::grounded), "bus without ground",
                                         "buses without ground")
                                    .add(std::ranges::count(network.nodes, true, &Node::neutral), "neutral node")
                                    .text()) +
           table_row("Voltage bases", listed(levels) + " kV line to line") +
           table_row("Elements", Counts()
                                     .add(std::ssize(network.sources), "source")
                                     .add(branches(Branch::Kind::line), "line")
                                     .add(branches(Branch::Kind::transformer), "transformer")
                                     .add(branches(Branch::Kind::reactor), "reactor")
                                     .add(std::ssize(network.capacitors), "capacitor")
                                     .text());
}

std::string switch_row(const PreparedStudy& prepared, bool closed) {
    std::vector<std::string> names;
    for (const SwitchedLine& line : prepared.switched) {
        if (line.closed == closed) {
            names.push_back(line.name);
        }
    }
    return names.empty() ? "" : table_row(closed ? "Study closes" : "Study opens", listed(names));
}

std::string device_row(const Network& network, Device::Kind kind, std::string_view label) {
    Complex power;
    std::int64_t count = 0;
    for (const Device& device : network.devices) {
        if (device.kind == kind) {
            power += device.power * (kind == Device::Kind::load ? base_kva : -base_kva);
            ++count;
        }
    }
    return count == 0 ? ""
                      : table_row(label, fmt::format("{}, {} {:.1f} kW and {:.1f} kvar", count,
                                                     kind == Device::Kind::load ? "drawing" : "supplying", power.real(),
                                                     power.imag()));
}

std::string moved_row(const PreparedStudy& prepared, const discrete::SwitchingPlan& plan) {
    const Network& network = prepared.network();
    std::vector<std::string> moved;
    for (const Regulator& regulator : prepared.regulators) {
        std::string names;
        for (const int tap : regulator.taps) {
            names += (names.empty() ? "" : "+") + network.taps[tap].transformer;
        }
        moved.push_back(fmt::format("{} {:g} to {:g}", names, regulator.min_ratio, regulator.max_ratio));
    }
    for (const discrete::Switch& device : plan.switches) {
        std::string names;
        for (const int bank : device.banks) {
            names += (names.empty() ? "" : "+") + network.capacitors[bank].name;
        }
        if (!device.banks.empty()) {
            moved.push_back(fmt::format("{} 0 to {} on", names, device.high));
        }
    }
    return moved.empty() ? "" : table_row("Moved in solve", listed(moved));
}

std::string fixed_row(const PreparedStudy& prepared, const discrete::SwitchingPlan& plan) {
    const Network& network = prepared.network();
    const Settings& settings = prepared.problem.settings;
    std::vector<std::string> fixed;
    for (int tap = 0; tap < std::ssize(network.taps); ++tap) {
        const auto moves = [&](const Regulator& regulator) { return std::ranges::count(regulator.taps, tap) > 0; };
        if (std::ranges::none_of(prepared.regulators, moves)) {
            fixed.push_back(fmt::format("{} {:.5f}", network.taps[tap].transformer, settings.ratios[tap]));
        }
    }
    for (int bank = 0; bank < std::ssize(network.capacitors); ++bank) {
        const auto moves = [&](const discrete::Switch& device) { return std::ranges::count(device.banks, bank) > 0; };
        if (std::ranges::none_of(plan.switches, moves)) {
            fixed.push_back(fmt::format("{} {}/{} on", network.capacitors[bank].name,
                                        std::ranges::count(settings.closed[bank], true),
                                        network.capacitors[bank].steps));
        }
    }
    return fixed.empty() ? "" : table_row("Fixed in solve", listed(fixed));
}

std::string control_rows(const PreparedStudy& prepared) {
    const Feeder& feeder = prepared.feeder;
    const bool is_off = feeder.options.control_mode == feeder::Options::ControlMode::off;
    std::string text = table_row("Controls", Counts().add_enabled(feeder.reg_controls, "RegControl")
                                                     .add_enabled(feeder.cap_controls, "CapControl")
                                                     .add_enabled(feeder.inv_controls, "InvControl")
                                                     .text() +
                                                 (is_off ? " (ControlMode=OFF)" : ""));
    const discrete::SwitchingPlan plan = discrete::plan_of_study(prepared);
    return text + moved_row(prepared, plan) + fixed_row(prepared, plan);
}

std::string study_rows(const PreparedStudy& prepared) {
    Counts limits;
    for (const auto kind : {VoltageLimit::Kind::served, VoltageLimit::Kind::elsewhere, VoltageLimit::Kind::across}) {
        const std::string under = "under " + limit_key(kind);
        limits.add(std::ranges::count(prepared.problem.limits, kind, &VoltageLimit::kind), under, under);
    }
    std::map<VoltageLimit::Kind, std::int64_t> by_kind;
    for (const VoltageLimit& limit : operating_limits(prepared.problem)) {
        by_kind[limit.kind] += limit.high == open_end ? 0 : 1;
    }
    Counts others;
    for (const auto& [kind, count] : by_kind) {
        others.add(count, "under " + limit_key(kind), "under " + limit_key(kind));
    }
    const char* follows = prepared.follows_shapes()   ? "following the feeder's LoadShapes"
                          : prepared.profiles.empty() ? "as the file leaves the feeder"
                                                      : "following horizon.profiles";
    return table_row("Voltage limits", limits.text()) + table_row("Other limits", others.text()) +
           table_row("Cases", fmt::format("{} x {}, {}", counted(prepared.scenario_count(), "scenario"),
                                          counted(prepared.steps(), "step"), follows));
}

std::string skipped_row(std::string_view label, const std::map<std::string, int>& skipped) {
    std::vector<std::string> items;
    items.reserve(skipped.size());
    for (const auto& [name, count] : skipped) {
        items.push_back(fmt::format("{} {}", count, name));
    }
    return table_row(label, listed(items));
}

} // namespace

std::string describe(const PreparedStudy& prepared) {
    const Network& network = prepared.network();
    return network_rows(prepared.topology(0)) + switch_row(prepared, false) + switch_row(prepared, true) +
           device_row(network, Device::Kind::load, "Loads") + device_row(network, Device::Kind::pv, "PV systems") +
           device_row(network, Device::Kind::generator, "Generators") +
           device_row(network, Device::Kind::storage, "Storage") + fleet_rows(prepared) + control_rows(prepared) +
           study_rows(prepared) + scenario_rows(prepared) + "\nIgnored, as they do not affect a power flow\n" +
           skipped_row("Elements", prepared.feeder.skipped_elements) +
           skipped_row("Commands", prepared.feeder.skipped_commands) + "\nThe study, with its defaults\n" +
           to_toml(prepared.study);
}

} // namespace voltcone::cli
