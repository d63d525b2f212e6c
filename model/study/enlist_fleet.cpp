#include "model/study/enlist_fleet.hpp"

#include "model/study/added_devices.hpp"
#include "model/study/device_models.hpp"
#include "model/study/placement.hpp"
#include "model/study/scenario_file.hpp"
#include "model/study/selection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace voltcone {
namespace {

/// How many times the feeder's load a generator may supply where its file allows more.
constexpr double reach_in_loads = 10;

template <class Table, class... Members>
void take_given(Table& into, const Table& from, Members... members) {
    ((into.*members = from.*members ? from.*members : into.*members), ...);
    into.origin = from.origin;
}

void merge(GeneratorTable& into, const GeneratorTable& from) {
    using T = GeneratorTable;
    take_given(into, from, &T::fixed, &T::kw, &T::kvar, &T::kva, &T::min_power_factor, &T::cost, &T::quadratic_cost);
}

void merge(StorageTable& into, const StorageTable& from) {
    using T = StorageTable;
    take_given(into, from, &T::fixed, &T::kw, &T::kwh, &T::kva, &T::kvar, &T::soc, &T::initial_soc, &T::final_soc,
               &T::charge_efficiency, &T::discharge_efficiency);
}

class Enlister {
  public:
    explicit Enlister(PreparedStudy& prepared)
        : prepared_(prepared), study_(prepared.study), feeder_(prepared.feeder), fleet_(prepared.fleet) {
        const std::vector<const feeder::Device*> elements = prepared.elements();
        for (int device = 0; device < std::ssize(elements); ++device) {
            devices_[elements[device]] = device;
        }
    }

    void add_generators() {
        std::size_t count = feeder_.generators.size();
        for (const SvcTable& table : study_.svc) {
            count -= parts_of(table, feeder_).size();
        }
        const auto tables = table_of_each(std::span(feeder_.generators).first(count), study_.generator, "generator",
                                          "controls.generators", study_.controls.generators);
        for (std::size_t index = 0; index < count; ++index) {
            const feeder::Generator& generator = feeder_.generators[index];
            if (const GeneratorTable& table = tables[index]; !table.fixed && devices_.contains(&generator)) {
                const GeneratorContext context{!table.bus.empty(), feeder_.balanced, reach_kva()};
                enlist(fleet_.generators, generator_model(generator, table, context), generator, context.added);
            }
        }
    }

    void add_storage() {
        const auto tables = table_of_each(std::span(feeder_.storage), study_.storage, "storage", "controls.storage",
                                          study_.controls.storage);
        for (std::size_t index = 0; index < tables.size(); ++index) {
            const feeder::Storage& unit = feeder_.storage[index];
            if (tables[index].fixed || !devices_.contains(&unit)) {
                continue;
            }
            Fleet::Storage& member =
                enlist(fleet_.storage, storage_model(unit, tables[index], study_), unit, !tables[index].bus.empty());
            member.store.inverter = member.inverter;
            if (unit.efficiency_curve) {
                prepared_.warnings.push_back({unit.origin, "storage." + unit.name +
                                                               " is dispatched without its EffCurve; fold that into "
                                                               "charge_efficiency and discharge_efficiency"});
            }
        }
    }

    void add_flexible_loads() {
        const auto loads = std::span(feeder_.loads).last(study_.flexible.size());
        for (std::size_t index = 0; index < loads.size(); ++index) {
            Fleet::Flexible& member =
                enlist(fleet_.flexible, flexible_model(study_.flexible[index], study_), loads[index], true);
            member.store.inverter = member.inverter;
        }
    }

    void add_svcs() {
        for (const SvcTable& table : study_.svc) {
            const std::vector<int> parts = parts_of(table, feeder_);
            for (const int part : parts) {
                enlist(fleet_.svcs, svc_model(table, static_cast<int>(parts.size())), feeder_.generators[part], true);
            }
        }
    }

    void price_the_source(bool has_scenario_price) {
        const auto& slack = feeder_.slack_generator;
        if (study_.controls.generators == DispatchMode::dispatch && slack && slack->cost && !has_scenario_price &&
            !has_price_column(study_)) {
            fleet_.source_cost = convex_cost(*slack->cost, *slack);
        }
    }

  private:
    /// For each element, all that the tables say of it. Those that the study adds are the last, in its order.
    template <class Element, class Table>
    std::vector<Table> table_of_each(std::span<const Element> elements, const std::vector<Table>& tables,
                                     const std::string& kind, const std::string& key, DispatchMode mode) {
        std::vector<std::string> names(
            elements.size() - std::ranges::count_if(tables, [](const Table& table) { return !table.bus.empty(); }));
        std::vector<Table> each(names.size());
        for (std::size_t index = 0; index < names.size(); ++index) {
            names[index] = elements[index].name;
            each[index].origin = elements[index].origin;
            each[index].fixed = mode == DispatchMode::fixed;
        }
        for (const Table& table : tables) {
            if (!table.bus.empty()) {
                if (table.fixed) {
                    refuse(table, kind, "a device that the study adds is always dispatched, so it cannot be fixed");
                }
                each.push_back(table);
                continue;
            }
            if (table.name.empty() || table.connection != PvConnection::automatic) {
                refuse(table, kind,
                       "it needs a bus to add a device, or else a name of the feeder's own and no connection");
            }
            const std::vector<bool> chosen =
                select_elements(table.name, kind, names, table.origin,
                                kind == "storage" ? "storage unit of the feeder" : "generator of the feeder");
            for (std::size_t index = 0; index < chosen.size(); ++index) {
                if (chosen[index]) {
                    merge(each[index], table);
                }
            }
            if (mode == DispatchMode::fixed && !table.fixed) {
                prepared_.warnings.push_back(
                    {table.origin,
                     fmt::format("this [[{}]] table has no effect without {} = \"dispatch\"", kind, key)});
            }
        }
        return each;
    }

    template <class Member>
    Member& enlist(std::vector<Member>& list, Member member, const feeder::Device& element, bool added) {
        Problem& problem = prepared_.problem;
        member.name = element.name;
        member.device = devices_.at(&element);
        member.inverter = static_cast<int>(problem.inverters.size());
        member.added = added;
        Device& device = problem.network.devices[member.device];
        if (feeder_.options.loads_as_admittances) {
            throw InputError(device.origin, device.name,
                             "the feeder sets LoadModel=admittance, under which its power cannot be dispatched");
        }
        device.inverter = InverterRating{.apparent = member.capability.apparent};
        problem.inverters.push_back(member.device);
        return list.emplace_back(std::move(member));
    }

    double reach_kva() const {
        double load = 0;
        for (const Device& device : prepared_.network().devices) {
            load += device.kind == Device::Kind::load ? std::abs(device.power) : 0;
        }
        return reach_in_loads * base_kva * (load > 0 ? load : 1);
    }

    PreparedStudy& prepared_;
    const Study& study_;
    const Feeder& feeder_;
    Fleet& fleet_;
    std::map<const feeder::Device*, int> devices_; ///< Those of the elements that are in the network.
};

} // namespace

void enlist_fleet(PreparedStudy& prepared) {
    Enlister enlister(prepared);
    enlister.add_generators();
    enlister.add_storage();
    enlister.add_flexible_loads();
    enlister.add_svcs();
    enlister.price_the_source(prepared.scenario_file && prepared.scenario_file->has_price());
}

} // namespace voltcone
