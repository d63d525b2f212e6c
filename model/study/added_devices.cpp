#include "model/study/added_devices.hpp"

#include "model/build/devices.hpp"
#include "model/study/placement.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace voltcone {
namespace {

constexpr int most_phases = 3;

double nearest_zero(const Range& range) {
    return std::clamp(0.0, range.low, range.high);
}

std::string part_name(const std::string& whole, int phase) {
    return fmt::format("{}_{}", whole, phase + 1);
}

class DeviceAdder {
  public:
    DeviceAdder(Feeder& feeder, const Network& network, std::span<const Complex> voltage)
        : feeder_(feeder), network_(network), voltage_(voltage), generator_names_(names_in(feeder.generators)),
          storage_names_(names_in(feeder.storage)), load_names_(names_in(feeder.loads)) {}

    void add(GeneratorTable& table) {
        if (!table.kw) {
            refuse(table, "generator", "an added generator needs kw = [least, most]");
        }
        auto generator = placed<feeder::Generator>(table, "generator", "generator", generator_names_);
        const double ratio = ratio_at(table.min_power_factor.value_or(0));
        generator.fixed = true;
        generator.kvar = nearest_zero(table.kvar.value_or(Range{}));
        generator.kw = nearest_zero(*table.kw);
        if (generator.kvar != 0 && ratio > 0 && ratio < infinity) {
            generator.kw = std::max(generator.kw, std::abs(generator.kvar) / ratio);
        }
        feeder_.generators.push_back(std::move(generator));
    }

    void add(StorageTable& table) {
        if (!table.kw || !table.kwh) {
            refuse(table, "storage", "added storage needs kw and kwh");
        }
        auto unit = placed<feeder::Storage>(table, "storage", "storage unit", storage_names_);
        const Range soc = table.soc.value_or(Range{0, 1});
        unit.dispatch = feeder::Storage::Dispatch::external;
        unit.kw_rated = *table.kw;
        unit.kva = unit.kvar_max = unit.kvar_max_absorbed = table.kva.value_or(*table.kw);
        unit.kvar = nearest_zero(table.kvar.value_or(Range{}));
        unit.kwh_rated = *table.kwh;
        unit.kwh_stored = *table.kwh * (soc.low + soc.high) / 2;
        unit.percent_reserve = unit.percent_idling_kw = 0;
        unit.percent_charge_efficiency = unit.percent_discharge_efficiency = 95;
        feeder_.storage.push_back(std::move(unit));
    }

    void add(FlexibleTable& table) {
        auto load = placed<feeder::Load>(table, "flexible", "load", load_names_);
        load.status = feeder::Load::Status::fixed;
        load.vlow_pu = added_voltage.low;
        feeder_.loads.push_back(std::move(load));
    }

    void add(SvcTable& table) {
        auto whole = placed<feeder::Generator>(table, "svc", "generator or SVC", generator_names_);
        whole.fixed = true;
        whole.kvar = nearest_zero(table.kvar);
        if (table.ganged || whole.phases == 1) {
            feeder_.generators.push_back(std::move(whole));
            return;
        }
        for (int phase = 0; phase < most_phases; ++phase) { // Even if unused, so that parts_of() finds no stranger.
            if (const std::string name = part_name(whole.name, phase); !generator_names_.insert(name).second) {
                refuse(table, "svc", "its phases need the name " + text::quote(name) + ", which another device has");
            }
        }
        for (const auto [from, to] : build::closed_legs(whole)) {
            feeder::Generator part = whole;
            part.name = part_name(whole.name, from);
            part.phases = 1;
            part.terminal.nodes = {whole.terminal.nodes[from], whole.terminal.nodes[to]};
            part.kv /= whole.connection == feeder::Connection::wye ? std::numbers::sqrt3 : 1;
            part.kvar /= whole.phases;
            feeder_.generators.push_back(std::move(part));
        }
    }

  private:
    template <class Element>
    Element placed(DeviceTable& table, std::string_view kind, std::string_view noun,
                   std::set<std::string>& taken) const {
        Element element;
        connect(element, table, kind, feeder_, network_, voltage_);
        element.name = choose_name(table, kind, noun, taken);
        table.name = {element.name};
        return element;
    }

    Feeder& feeder_;
    const Network& network_;
    std::span<const Complex> voltage_;
    std::set<std::string> generator_names_;
    std::set<std::string> storage_names_;
    std::set<std::string> load_names_;
};

bool has_bus(const DeviceTable& table) {
    return !table.bus.empty();
}

} // namespace

bool adds_devices(const Study& study) {
    return !study.pv.empty() || !study.flexible.empty() || !study.svc.empty() ||
           std::ranges::any_of(study.generator, has_bus) || std::ranges::any_of(study.storage, has_bus);
}

void add_dispatched_devices(Feeder& feeder, Study& study, const Network& network, std::span<const Complex> voltage) {
    DeviceAdder adder(feeder, network, voltage);
    for (GeneratorTable& table : study.generator) {
        if (has_bus(table)) {
            adder.add(table);
        }
    }
    for (StorageTable& table : study.storage) {
        if (has_bus(table)) {
            adder.add(table);
        }
    }
    for (FlexibleTable& table : study.flexible) {
        adder.add(table);
    }
    for (SvcTable& table : study.svc) {
        adder.add(table);
    }
}

std::vector<int> parts_of(const SvcTable& table, const Feeder& feeder) {
    std::vector<int> parts;
    const auto take = [&](const std::string& name) {
        const auto found = std::ranges::find(feeder.generators, name, &feeder::Element::name);
        if (found != feeder.generators.end()) {
            parts.push_back(static_cast<int>(found - feeder.generators.begin()));
        }
    };
    take(table.name.at(0));
    const bool is_whole = !parts.empty();
    for (int phase = 0; !is_whole && phase < most_phases; ++phase) {
        take(part_name(table.name.front(), phase));
    }
    return parts;
}

double ratio_at(double min_power_factor) {
    return min_power_factor > 0 ? std::sqrt(1 - min_power_factor * min_power_factor) / min_power_factor : infinity;
}

} // namespace voltcone
