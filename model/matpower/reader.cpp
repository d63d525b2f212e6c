// From MATPOWER's per unit and MW to engineering units. With S the case's base in MVA and kV a bus's base, line to
// line,
//
//     ohms = (BR_R + j BR_X) kV^2 / S,   charging siemens = j BR_B S / kV^2,   shunt siemens = (GS + j BS) / kV^2.
//
// A branch has its ideal transformer at the from end, so its impedance is on the base of the to end.
#include "model/matpower/reader.hpp"

#include "model/matpower/tables.hpp"
#include "model/text/text_file.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace voltcone::matpower {
namespace {

namespace column {
constexpr Column bus_number{1, "BUS_I"}, bus_type{2, "BUS_TYPE"}, pd{3, "PD"}, qd{4, "QD"}, gs{5, "GS"}, bs{6, "BS"},
    va{9, "VA"}, base_kv{10, "BASE_KV"}, vmax{12, "VMAX"}, vmin{13, "VMIN"};
constexpr Column gen_bus{1, "GEN_BUS"}, pg{2, "PG"}, qg{3, "QG"}, qmax{4, "QMAX"}, qmin{5, "QMIN"}, vg{6, "VG"},
    mbase{7, "MBASE"}, gen_status{8, "GEN_STATUS"}, pmax{9, "PMAX"}, pmin{10, "PMIN"};
constexpr Column from{1, "F_BUS"}, to{2, "T_BUS"}, r{3, "BR_R"}, x{4, "BR_X"}, b{5, "BR_B"}, rate_a{6, "RATE_A"},
    tap{9, "TAP"}, shift{10, "SHIFT"}, branch_status{11, "BR_STATUS"};
constexpr Column cost_model{1, "MODEL"}, cost_count{4, "NCOST"};
constexpr Column dc_status{3, "BR_STATUS"};
} // namespace column

constexpr double kilo = 1000;
constexpr int largest_number = std::numeric_limits<int>::max();

enum class BusType { pq = 1, pv, reference, isolated };

/// What is known of a bus beyond feeder::Bus.
struct BusState {
    BusType type = BusType::pq;
    double kv = 1;
    double angle_deg = 0;
    std::optional<double> set_point; ///< that of its last generator in service, as in MATPOWER
};

feeder::Cost cost_per_kw(const Row& row) {
    const bool piecewise = row.whole(column::cost_model, 1, 2) == 1;
    const std::size_t count = row.whole(column::cost_count, 0, largest_number);
    const auto parameter = [&](std::size_t k) { return row[{column::cost_count.number + 1 + k, "a cost parameter"}]; };
    feeder::Cost cost;
    for (std::size_t k = 0; k < count; ++k) {
        if (!piecewise) {
            cost.polynomial.push_back(parameter(count - 1 - k) / std::pow(kilo, k));
        } else if (k > 0 && parameter(2 * k) <= parameter(2 * k - 2)) {
            row.fail("the powers of a piecewise linear cost must increase");
        } else {
            cost.points.push_back({parameter(2 * k) * kilo, parameter(2 * k + 1)});
        }
    }
    return cost;
}

class Converter {
  public:
    Converter(const Tables& tables, Feeder& feeder) : tables_(&tables), feeder_(&feeder) {}

    void convert() {
        check_version();
        read_base();
        for (const Row& row : tables_->rows("bus")) {
            add_bus(row);
            add_load(row);
        }
        for (const Row& row : tables_->rows("branch")) {
            add_branch(row);
        }
        for (const Row& row : tables_->rows("gen")) {
            add_generator(row);
        }
        add_costs();
        add_sources();
        hold_voltages();
        skip_other_fields();
    }

  private:
    void check_version() const {
        if (const Variable* version = tables_->find("version")) {
            const Value& value = version->value;
            const std::string written = value.texts.size() == 1     ? value.texts[0]
                                        : value.numbers.size() == 1 ? fmt::format("{:g}", value.numbers[0])
                                                                    : "";
            if (written != "1" && written != "2") {
                tables_->fail("version", "only versions '1' and '2' of the case format are supported");
            }
        }
    }

    void read_base() {
        const auto rows = tables_->rows("baseMVA");
        if (tables_->find("baseMVA")->value.size() != 1 || rows[0][{1, "the base"}] <= 0) {
            tables_->fail("baseMVA", "must be one positive number");
        }
        base_mva_ = rows[0][{1, "the base"}];
    }

    int bus_at(const Row& row, Column column) const {
        const int number = row.whole(column, 0, largest_number);
        const auto found = bus_by_number_.find(number);
        if (found == bus_by_number_.end()) {
            row.fail(fmt::format("{} is {}, and no bus has that number", column.name, number));
        }
        return found->second;
    }

    bool is_isolated(int bus) const { return buses_[bus].type == BusType::isolated; }

    double base_kv_of(const Row& row) {
        const double kv = row.magnitude(column::base_kv);
        if (kv == 0 && !std::exchange(warned_of_base_, true)) {
            feeder_->warnings.push_back(
                {row.origin(),
                 "buses whose BASE_KV is 0 get a base of 1 kV; powers and per-unit values do not depend on it"});
        }
        return kv == 0 ? 1 : kv;
    }

    void add_bus(const Row& row) {
        const int number = row.whole(column::bus_number, 0, largest_number);
        if (!bus_by_number_.emplace(number, static_cast<int>(buses_.size())).second) {
            row.fail(fmt::format("an earlier bus also has the number {}", number));
        }
        BusState& state = buses_.emplace_back();
        state.type = static_cast<BusType>(row.whole(column::bus_type, 1, 4));
        state.kv = base_kv_of(row);
        state.angle_deg = row[column::va];

        feeder::Bus& bus = feeder_->buses.emplace_back();
        bus.name = std::to_string(number);
        bus.origin = row.origin();
        bus.base_kv = state.kv / std::numbers::sqrt3;
        bus.voltage_range = {row.limit(column::vmin), row.limit(column::vmax)};
        if (state.type != BusType::isolated) {
            bus.shunt_siemens = Complex(row[column::gs], row[column::bs]) / (state.kv * state.kv);
        }
    }

    /// MATPOWER's loads and generators hold their power at any voltage.
    void place(feeder::Device& device, const Row& row, int bus) const {
        device.origin = row.origin();
        device.enabled = !is_isolated(bus);
        device.phases = 1;
        device.terminal = {bus, {1, 0}};
        device.kv = buses_[bus].kv;
        device.vmin_pu = 0;
        device.vmax_pu = feeder::unlimited;
    }

    void add_load(const Row& row) {
        if (row[column::pd] == 0 && row[column::qd] == 0) {
            return;
        }
        const int bus = bus_at(row, column::bus_number);
        feeder::Load& load = feeder_->loads.emplace_back();
        place(load, row, bus);
        load.name = feeder_->buses[bus].name;
        load.kw = row[column::pd] * kilo;
        load.kvar = row[column::qd] * kilo;
        load.vlow_pu = 0;
    }

    std::string branch_name(int from, int to) {
        const std::string name = feeder_->buses[from].name + "_" + feeder_->buses[to].name;
        const int count = ++branches_named_[name];
        return count == 1 ? name : fmt::format("{}_{}", name, count);
    }

    void add_branch(const Row& row) {
        const int from = bus_at(row, column::from);
        const int to = bus_at(row, column::to);
        const Complex impedance(row[column::r], row[column::x]);
        const double kv = buses_[to].kv;
        const double base_ohms = kv * kv / base_mva_;
        const double tap = row.magnitude(column::tap);
        const double rating = row.limit(column::rate_a) == feeder::unlimited ? 0 : row.magnitude(column::rate_a);

        feeder::Line& line = feeder_->lines.emplace_back();
        line.name = branch_name(from, to);
        line.origin = row.origin();
        line.enabled = row.whole(column::branch_status, 0, 1) == 1 && !is_isolated(from) && !is_isolated(to);
        line.phases = 1;
        line.terminals = {{{from, {1}}, {to, {1}}}};
        line.series_ohms = ComplexMatrix::Constant(1, 1, impedance * base_ohms);
        line.shunt_siemens = ComplexMatrix::Constant(1, 1, Complex(0, row[column::b] / base_ohms));
        line.normal_amps = rating * kilo / (std::numbers::sqrt3 * kv);
        line.tap_ratio = std::polar(tap == 0 ? 1 : tap, row[column::shift] * std::numbers::pi / 180);
        if (line.enabled && from == to) {
            row.fail("the branch joins a bus to itself");
        }
        if (line.enabled && impedance == 0.0) {
            row.fail("BR_R and BR_X are both 0; give a closed switch a small impedance");
        }
    }

    void add_generator(const Row& row) {
        const int bus = bus_at(row, column::gen_bus);
        feeder::Generator& generator = feeder_->generators.emplace_back();
        place(generator, row, bus);
        generator.name = fmt::format("gen{}", row.index() + 1);
        generator.enabled = generator.enabled && row[column::gen_status] > 0;
        generator.kw = row[column::pg] * kilo;
        generator.kvar = row[column::qg] * kilo;
        generator.kva = row[column::mbase] * kilo;
        generator.min_kw = row.limit(column::pmin) * kilo;
        generator.max_kw = row.limit(column::pmax) * kilo;
        generator.min_kvar = row.limit(column::qmin) * kilo;
        generator.max_kvar = row.limit(column::qmax) * kilo;
        if (generator.enabled && buses_[bus].type != BusType::pq) {
            if (row[column::vg] <= 0) {
                row.fail("VG must be positive at a bus whose voltage is held");
            }
            buses_[bus].set_point = row[column::vg];
        }
    }

    void add_costs() {
        const auto rows = tables_->find("gencost") == nullptr ? std::vector<Row>() : tables_->rows("gencost");
        const std::size_t count = feeder_->generators.size();
        if (rows.empty()) {
            return;
        }
        if (rows.size() != count && rows.size() != 2 * count) {
            tables_->fail("gencost", fmt::format("has {} rows for {} generators", rows.size(), count));
        }
        for (std::size_t i = 0; i < count; ++i) {
            feeder_->generators[i].cost = cost_per_kw(rows[i]);
        }
        if (rows.size() > count) {
            feeder_->skipped_elements["reactive power cost"] = static_cast<int>(count);
        }
    }

    std::vector<int> held_buses(BusType type) const {
        std::vector<int> found;
        for (int bus = 0; bus < std::ssize(buses_); ++bus) {
            if (buses_[bus].type == type && buses_[bus].set_point) {
                found.push_back(bus);
            }
        }
        return found;
    }

    void add_sources() {
        auto references = held_buses(BusType::reference);
        if (references.empty()) {
            references = held_buses(BusType::pv);
            if (references.empty()) {
                tables_->fail("bus", "no bus of type 3 (reference) or 2 has a generator in service");
            }
            references.resize(1);
            buses_[references[0]].type = BusType::reference;
            const feeder::Bus& bus = feeder_->buses[references[0]];
            feeder_->warnings.push_back(
                {bus.origin,
                 fmt::format("no bus of type 3 has a generator in service, so bus {} is the source", bus.name)});
        }
        for (const int bus : references) {
            add_source(bus);
        }
    }

    /// The first generator in service at the bus becomes the source; any others keep their output.
    void add_source(int bus) {
        const auto slack = std::ranges::find_if(feeder_->generators, [&](const feeder::Generator& generator) {
            return generator.enabled && generator.terminal.bus == bus;
        });
        feeder::Source& source = feeder_->sources.emplace_back();
        source.name = feeder_->slack_generator ? slack->name : "source";
        source.origin = slack->origin;
        source.phases = 1;
        source.terminals = {{{bus, {1}}, {bus, {0}}}};
        source.kv = buses_[bus].kv;
        source.pu = buses_[bus].set_point.value_or(1);
        source.angle_deg = buses_[bus].angle_deg;
        source.ideal = true;
        if (!feeder_->slack_generator) {
            feeder_->slack_generator = *slack;
        }
        feeder_->generators.erase(slack);
    }

    void hold_voltages() {
        const int constant_voltage_model = 3;
        for (feeder::Generator& generator : feeder_->generators) {
            const BusState& bus = buses_[generator.terminal.bus];
            if (bus.type == BusType::pv && bus.set_point) {
                generator.model = constant_voltage_model;
                generator.voltage_pu = *bus.set_point;
            }
        }
    }

    void skip_other_fields() {
        static constexpr std::array read{"version", "baseMVA", "bus", "gen", "branch", "gencost"};
        for (const std::string& field : tables_->fields()) {
            const Value& value = tables_->find(field)->value;
            if (value.size() == 0 || std::ranges::count(read, field) > 0) {
                continue;
            }
            if (field.ends_with("3p") || field == "buslink") {
                tables_->fail(field, "MATPOWER's three-phase elements are not supported; use an OpenDSS model");
            }
            for (const Row& row : field == "dcline" ? tables_->rows(field) : std::vector<Row>()) {
                if (row[column::dc_status] > 0) {
                    row.fail("DC lines are not supported");
                }
            }
            feeder_->skipped_elements[field] =
                static_cast<int>(value.kind == Value::Kind::names ? value.size() : value.rows);
        }
    }

    const Tables* tables_;
    Feeder* feeder_;
    double base_mva_ = 1;
    bool warned_of_base_ = false;
    std::vector<BusState> buses_;
    std::map<int, int> bus_by_number_;
    std::map<std::string, int> branches_named_;
};

} // namespace
} // namespace voltcone::matpower

namespace voltcone {

Feeder read_matpower(const std::filesystem::path& path) {
    Feeder feeder;
    feeder.balanced = true;
    feeder.files = {path.string()};
    std::string bytes = text::read_bytes(path);
    feeder.checksum = text::checksum(bytes);

    matpower::Workspace workspace = matpower::interpret(text::decode(std::move(bytes)), path.string());
    feeder.name = text::lower(workspace.function.empty() ? path.stem().string() : workspace.function);
    const matpower::Tables tables(std::move(workspace), path.string());
    matpower::Converter(tables, feeder).convert();
    return feeder;
}

} // namespace voltcone
