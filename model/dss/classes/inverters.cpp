// PVSystem and Storage.
#include "model/dss/classes/devices.hpp"

namespace voltcone::dss {
namespace {

/// The limits on reactive power follow the kVA until they are given.
struct Rated : Wired {
    bool kva_given = false;
    bool kvar_max_given = false;
    bool kvar_max_absorbed_given = false;
};

constexpr auto set_kva = [](auto& unit, const Value& value) {
    unit.kva = value.not_negative();
    unit.kva_given = true;
    if (!unit.kvar_max_given) {
        unit.kvar_max = unit.kva;
        unit.kvar_max_absorbed = unit.kvar_max_absorbed_given ? unit.kvar_max_absorbed : unit.kva;
    }
};

constexpr auto set_kvar_max = [](auto& unit, const Value& value) {
    unit.kvar_max = std::abs(value.number());
    unit.kvar_max_given = true;
    unit.kvar_max_absorbed = unit.kvar_max_absorbed_given ? unit.kvar_max_absorbed : unit.kvar_max;
};

constexpr auto set_kvar_max_absorbed = [](auto& unit, const Value& value) {
    unit.kvar_max_absorbed = std::abs(value.number());
    unit.kvar_max_absorbed_given = true;
};

constexpr auto set_power_factor = [](auto& unit, const Value& value) {
    unit.power_factor = value.power_factor();
    unit.kvar.reset();
};

constexpr auto refuse_grid_forming = [](auto& /*unit*/, const Value& value) {
    if (value.choice({"gfl", "gfm"}) == 1) {
        value.fail("a grid-forming inverter is not supported");
    }
};

template <class I>
Table<I> cut_in_table() {
    return {
        {"kva", set_kva},
        {"%cutin", set::not_negative<&I::percent_cut_in>},
        {"%cutout", set::not_negative<&I::percent_cut_out>},
        {"effcurve", set::curve<&I::efficiency_curve>},
    };
}

template <class I>
Table<I> priority_table() {
    return {
        {"wattpriority", set::flag<&I::watt_priority>},
        {"pfpriority", set::flag<&I::pf_priority>},
        {"%pminnovars", set::number<&I::percent_pmin_no_vars>},
        {"%pminkvarmax", set::number<&I::percent_pmin_kvar_max>},
    };
}

template <class I>
Table<I> model_table() {
    return {
        {"model", set_model<3, 3>},
        {"vminpu", set::not_negative<&I::vmin_pu>},
        {"vmaxpu", set::not_negative<&I::vmax_pu>},
        {"balanced", set::flag<&I::balanced>},
        {"limitcurrent", set::flag<&I::limit_current>},
    };
}

template <class I>
Table<I> dynamics_table() {
    return {
        {"kvdc kp pitol safevoltage safemode dynamiceq dynout"},
        {"controlmode", refuse_grid_forming},
        {"amplimit amplimitgain spectrum"},
    };
}

struct PvSystem : feeder::PvSystem, Rated {
    static constexpr std::string_view class_name = "pvsystem";

    void start(Circuit& /*circuit*/) {
        kva = kvar_max = kvar_max_absorbed = 500;
        percent_cut_in = percent_cut_out = 20;
    }

    void emit(Assembly& assembly) const { emit_device(*this, assembly.feeder.pv_systems, assembly); }
};

template <auto member>
void set_temperature_shape(PvSystem& pv, const Value& value) {
    pv.temperature_shapes.*member = reference(value, "tshape");
}

void add_pv_class(Classes& classes) {
    using P = PvSystem;
    add_class<P>(classes, {device_head<P>(),
                           {
                               {"irradiance", set::not_negative<&P::irradiance>},
                               {"pmpp", set::not_negative<&P::pmpp>},
                               {"%pmpp", set::not_negative<&P::percent_pmpp>},
                               {"temperature", set::number<&P::temperature>},
                               {"pf", set_power_factor},
                               {"conn", set::connection},
                               {"kvar", set::number<&P::kvar>},
                           },
                           cut_in_table<P>(),
                           {{"p-tcurve", set::curve<&P::power_temperature_curve>}, {"%r %x"}},
                           model_table<P>(),
                           shape_references<P>(),
                           {
                               {"tyearly", set_temperature_shape<&feeder::Shapes::yearly>},
                               {"tdaily", set_temperature_shape<&feeder::Shapes::daily>},
                               {"tduty", set_temperature_shape<&feeder::Shapes::duty>},
                               {"class usermodel userdata debugtrace"},
                               {"varfollowinverter", set::flag<&P::var_follows_inverter>},
                               {"dutystart"},
                           },
                           priority_table<P>(),
                           {{"kvarmax", set_kvar_max}, {"kvarmaxabs", set_kvar_max_absorbed}},
                           dynamics_table<P>(),
                           element_tail<P>(),
                           // Their names before OpenDSS 9.
                           {{"kvarlimit", set_kvar_max}, {"pctpmpp", set::not_negative<&P::percent_pmpp>}}});
}

struct Storage : feeder::Storage, Rated {
    static constexpr std::string_view class_name = "storage";

    void start(Circuit& /*circuit*/) { kva = kvar_max = kvar_max_absorbed = kw_rated; }

    void finish(Circuit& /*circuit*/) {
        if (state == State::charging && kwh_stored >= kwh_rated) {
            state = State::idling;
        }
    }

    void adopt(const Feeder& settled, int index) { static_cast<feeder::Storage&>(*this) = settled.storage[index]; }

    void emit(Assembly& assembly) const { emit_device(*this, assembly.feeder.storage, assembly); }
};

/// The power is kept as a share of the rating, so a later kWRated scales it.
void set_storage_kw(Storage& storage, const Value& value) {
    const double percent = 100 * value.number() / storage.kw_rated;
    if (percent > 0) {
        storage.state = Storage::State::discharging;
        storage.percent_discharge = percent;
    } else if (percent < 0) {
        storage.state = Storage::State::charging;
        storage.percent_charge = -percent;
    } else {
        storage.state = Storage::State::idling;
    }
}

void set_kw_rated(Storage& storage, const Value& value) {
    storage.kw_rated = value.positive();
    storage.kva = storage.kva_given ? storage.kva : storage.kw_rated;
}

void set_state(Storage& storage, const Value& value) {
    storage.state = static_cast<Storage::State>(value.choice({"idling", "charging", "discharging"}));
}

void set_dispatch(Storage& storage, const Value& value) {
    storage.dispatch =
        static_cast<Storage::Dispatch>(value.choice({"default", "loadlevel", "price", "external", "follow"}));
}

Table<Storage> energy_table() {
    using S = Storage;
    return {
        {"kwrated", set_kw_rated},
        {"%kwrated", set::not_negative<&S::percent_kw_rated>},
        {"kwhrated", [](S& unit, const Value& value) { unit.kwh_stored = unit.kwh_rated = value.not_negative(); }},
        {"kwhstored", set::not_negative<&S::kwh_stored>},
        {"%stored", [](S& unit, const Value& value) { unit.kwh_stored = unit.kwh_rated * value.not_negative() / 100; }},
        {"%reserve", set::not_negative<&S::percent_reserve>},
        {"state", set_state},
        {"%discharge", set::number<&S::percent_discharge>},
        {"%charge", set::number<&S::percent_charge>},
        {"%effcharge", set::positive<&S::percent_charge_efficiency>},
        {"%effdischarge", set::positive<&S::percent_discharge_efficiency>},
        {"%idlingkw", set::number<&S::percent_idling_kw>},
        {"%idlingkvar"},
        {"%r", set::number<&S::percent_r>},
        {"%x", set::number<&S::percent_x>},
    };
}

void add_storage_class(Classes& classes) {
    using S = Storage;
    add_class<S>(classes, {device_head<S>(),
                           {
                               {"conn", set::connection},
                               {"kw", set_storage_kw},
                               {"kvar", set::number<&S::kvar>},
                               {"pf", set_power_factor},
                           },
                           cut_in_table<S>(),
                           {
                               {"varfollowinverter", set::flag<&S::var_follows_inverter>},
                               {"kvarmax", set_kvar_max},
                               {"kvarmaxabs", set_kvar_max_absorbed},
                           },
                           priority_table<S>(),
                           energy_table(),
                           model_table<S>(),
                           shape_references<S>(),
                           {
                               {"dispmode", set_dispatch},
                               {"dischargetrigger", set::number<&S::discharge_trigger>},
                               {"chargetrigger", set::number<&S::charge_trigger>},
                               {"timechargetrig", set::number<&S::time_charge_trigger>},
                               {"class dynadll dynadata usermodel userdata debugtrace"},
                           },
                           dynamics_table<S>(),
                           element_tail<S>()});
}

} // namespace

void add_inverters(Classes& classes) {
    add_pv_class(classes);
    add_storage_class(classes);
}

} // namespace voltcone::dss
