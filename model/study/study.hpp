// A study: what to optimise on which feeder, in the user's units. Each member is the key of the same name.
#pragma once

#include "model/input_error.hpp"

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace voltcone {

inline constexpr std::int64_t max_steps = 1'000'000;
inline constexpr std::int64_t max_scenarios = 100'000'000;
inline constexpr std::int64_t max_cases = 10'000'000'000; ///< Scenarios times steps.

struct Range {
    double low = 0;
    double high = 0;
    bool operator==(const Range&) const = default;
};

inline constexpr Range any_ratio{0.1, 2};

enum class InverterMode { fixed, var, var_curtail };
enum class TapMode { fixed, continuous, discrete, compensator };
enum class Distribution { normal, uniform };
enum class Recourse { adapt, held };
enum class CapacitorMode { fixed, discrete };
enum class InitialPosition { free, present };
enum class Method { automatic, benders, descent, consensus };
enum class Start { newton, flow, present };
enum class PvConnection { automatic, wye, delta };
enum class DispatchMode { fixed, dispatch };
enum class LoadType { own, residential, commercial, large_commercial, industrial };

/// A [[pv]] table: an inverter that the study adds to the feeder.
struct AddedPv {
    std::string name;
    std::string bus; ///< With its phases, as in "675.1.2", or without for all that the bus has.
    double kw = 0;
    double kva = 0;
    PvConnection connection = PvConnection::automatic;
    Origin origin;
};

/// Names, in which * stands for any text.
using Names = std::vector<std::string>;

/// An [[inverter]] table: what holds for some of the PV systems, the feeder's or the study's.
struct InverterTable {
    Names name;
    double min_power_factor = 0;
    bool independent_phases = false;
    Origin origin;
};

/// A [[regulator]] table: what holds for some of the regulating transformers.
struct RegulatorTable {
    Names name;
    bool ganged = false;
    bool fixed = false;
    Range range = any_ratio;
    std::optional<std::int64_t> initial;
    std::optional<std::int64_t> max_changes;
    Origin origin;
};

/// A [[capacitor]] table: what holds for some of the banks.
struct CapacitorTable {
    Names name;
    bool ganged = false;
    bool fixed = false;
    std::optional<std::int64_t> initial;
    std::optional<std::int64_t> max_changes;
    Origin origin;
};

/// A [[band]] table: buses with a band of their own.
struct BandTable {
    Names bus;
    Range range;
    Origin origin;
};

/// A [[branch]] table: limits of some lines and transformers. Zero is no limit.
struct BranchTable {
    Names name; ///< With their class, as in "line.650632".
    double amps = 0;
    double neutral_amps = 0;
    double loss_kw = 0;
    Origin origin;
};

/// A [[load]] table: how the power of some of the feeder's loads follows their voltage.
struct LoadTable {
    Names name;
    std::optional<std::int64_t> load_class; ///< The key `class`.
    LoadType type = LoadType::own;
    std::vector<double> zip;
    Origin origin;
};

/// What the tables of dispatched devices share. One with a bus adds a device, and has at most one name.
struct DeviceTable {
    Names name;
    std::string bus; ///< As for an AddedPv.
    PvConnection connection = PvConnection::automatic;
    Origin origin;
};

/// A [[generator]] table. Without a bus, it holds for the feeder's generators that it names.
struct GeneratorTable : DeviceTable {
    bool fixed = false;
    std::optional<Range> kw;
    std::optional<Range> kvar;
    std::optional<double> kva;
    std::optional<double> min_power_factor;
    std::optional<double> cost;
    std::optional<double> quadratic_cost;
};

/// A [[storage]] table. Without a bus, it holds for the feeder's units that it names.
struct StorageTable : DeviceTable {
    bool fixed = false;
    std::optional<double> kw;
    std::optional<double> kwh;
    std::optional<double> kva;
    std::optional<Range> kvar;
    std::optional<Range> soc;
    std::optional<double> initial_soc;
    std::optional<double> final_soc;
    std::optional<double> charge_efficiency;
    std::optional<double> discharge_efficiency;
};

/// A [[flexible]] table: a load that needs an amount of energy at any time within a window.
struct FlexibleTable : DeviceTable {
    double kwh = 0;
    std::optional<double> kw;
    std::vector<double> window; ///< Two hours, or none for the whole horizon.
    std::int64_t count = 1;
};

/// An [[svc]] table: a static var compensator.
struct SvcTable : DeviceTable {
    Range kvar;
    std::vector<double> slopes{0, 0.01, 0.02, 0.03, 0.04, 0.05};
    bool ganged = false;
};

/// A [[topology]] table: switch states on top of those of [switches].
struct TopologyTable {
    std::string name;
    Names open;
    Names close;
    Origin origin;
};

struct Study {
    struct Switches {
        Names open;
        Names close;
    };
    struct Horizon {
        std::int64_t steps = 1;
        double minutes = 60;
        std::filesystem::path profiles; ///< Empty if there are none.
    };
    struct Limits {
        Range voltage{0.95, 1.05};
        Range voltage_elsewhere{0.90, 1.10};
        Range voltage_across{0.80, 1.20};
        double current = 0; ///< Zero for no limit, here and below.
        double neutral_amps = 0;
        double line_loss_kw = 0;
        double unbalance_percent = 0;
        double source_power_factor = 0;
        double capacitor_power_factor = 0;
    };
    struct Controls {
        InverterMode inverters = InverterMode::var;
        TapMode taps = TapMode::fixed;
        CapacitorMode capacitors = CapacitorMode::fixed;
        bool ganged = false;
        double switching_minutes = 0; ///< Zero for every step.
        InitialPosition initial = InitialPosition::free;
        std::optional<std::int64_t> max_tap_changes;
        std::optional<std::int64_t> max_capacitor_changes;
        DispatchMode generators = DispatchMode::fixed;
        DispatchMode storage = DispatchMode::fixed;
    };
    struct Objective {
        double source = 1;
        double losses = 0;
        double tap_change = 0;
        double capacitor_change = 0;
        double voltage_band = 0;
        double voltage_deviation = 0;
        double curtailment = 0;
        double peak_voltage = 0;
        std::vector<double> sweep{};
    };
    struct Targets {
        Range band{0.97, 1.03};
        double reference = 1;
    };
    struct Scenarios {
        std::int64_t count = 1;
        std::int64_t seed = 1;
        double load_sigma = 0;
        double solar_sigma = 0;
        Distribution distribution = Distribution::normal;
        double load_interval = 0; ///< Half the width of the uniform draws and of the corners, as a share.
        double solar_interval = 0;
        double load_common = 0; ///< The share of a draw that all loads have in common.
        double solar_common = 0;
        bool corners = false;
        std::filesystem::path file{};       ///< Empty if there is none.
        std::optional<std::int64_t> only{}; ///< The one scenario to run.
    };
    struct Robust {
        bool enabled = false;
        Recourse inverters = Recourse::adapt;
    };
    /// What controls.taps = "compensator" may choose from, in volts on the controller's base.
    struct Compensator {
        Range set_point{110, 130};
        Range band{1, 4};
        Range r{-24, 24};
        Range x{-24, 24};
    };
    struct Results {
        bool per_node = true;
    };
    struct Solver {
        std::int64_t tap_boxes = 0; ///< Zero for a number that suits the feeder.
        double tolerance = 1e-4;
        double gap = 1e-3;
        Start start = Start::newton;
        Method method = Method::automatic;
        double time_limit = 0; ///< Zero for none.
    };

    std::filesystem::path feeder;
    Switches switches;
    Horizon horizon;
    Limits limits;
    Controls controls;
    Objective objective;
    Targets targets;
    Scenarios scenarios;
    Solver solver;
    std::vector<AddedPv> pv;
    std::vector<InverterTable> inverter;
    std::vector<RegulatorTable> regulator;
    std::vector<CapacitorTable> capacitor;
    std::vector<BandTable> band;
    std::vector<BranchTable> branch;
    std::vector<LoadTable> load;
    std::vector<GeneratorTable> generator;
    std::vector<StorageTable> storage;
    std::vector<FlexibleTable> flexible;
    std::vector<SvcTable> svc;
    std::vector<TopologyTable> topology;
    Robust robust;
    Compensator compensator;
    Results results;

    std::map<std::string, Origin> origins; ///< Where each key that the user gave was written, by its dotted name.

    double step_hours() const { return horizon.minutes / 60; }
    bool has_whole_taps() const { return controls.taps == TapMode::discrete || controls.taps == TapMode::compensator; }
    /// Whether whole positions of taps or capacitors are sought, which ties a scenario's steps together.
    bool is_discrete() const { return has_whole_taps() || controls.capacitors == CapacitorMode::discrete; }
    bool has(const std::string& key) const { return origins.contains(key); }
    /// Nowhere for a key that has its default.
    Origin origin_of(const std::string& key) const { return has(key) ? origins.at(key) : Origin{}; }
};

/// Reads a study file (.toml), or makes the default study of any other file, which is then the feeder.
/// Each of `overrides` is "KEY=VALUE". Paths are relative to the study, and in an override to the working folder.
Study read_study(const std::filesystem::path& input, const std::vector<std::string>& overrides = {});

/// Refuses what no single key shows to be wrong.
void validate(const Study& study);

/// A study file with every key written out and absolute paths. Reading it gives the same study.
std::string to_toml(Study study);

} // namespace voltcone
