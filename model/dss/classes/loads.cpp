// Load and Generator.
//
// A load is given by kW and PF, kW and kvar, kVA and PF, a share of its transformer's kVA, or its kWh over a billing
// period. The property that came last decides which, and the others are worked out at the end of each line.
#include "model/dss/classes/devices.hpp"
#include "model/dss/classes/shapes.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

/// Reactive power, of the opposite sign to the real power where the power factor is negative.
double kvar_at(double kw, double power_factor) {
    return kw == 0 ? 0 : kw * std::sqrt(1 / (power_factor * power_factor) - 1) * (power_factor < 0 ? -1 : 1);
}

struct Load : feeder::Load, Wired {
    static constexpr std::string_view class_name = "load";
    enum class Given { kw_and_pf, kw_and_kvar, kva_and_pf, transformer_kva, kwh };

    Given given = Given::kw_and_pf;
    double power_factor = 0.88;
    bool pf_given = false;
    bool pf_changed = false;
    double kva = 0;
    double transformer_kva = 0;
    double allocation_factor = 0.5;
    double kwh = 0;
    double kwh_days = 30;
    double peak_over_mean = 4;
    bool zipv_given = false;
    const GrowthShape* growth_shape = nullptr;

    void start(Circuit& circuit) {
        kw = 10;
        vmin_pu = 0.95;
        vmax_pu = 1.05;
        finish(circuit);
    }

    void allocate(Given by) {
        given = by;
        if (by == Given::kwh || transformer_kva > 0) {
            kw = by == Given::kwh ? kwh / (24 * kwh_days) * peak_over_mean
                                  : transformer_kva * allocation_factor * std::abs(power_factor);
            kvar = kvar_at(kw, power_factor);
        }
    }

    void finish(Circuit& /*circuit*/) {
        if (given == Given::kva_and_pf) {
            kw = kva * std::abs(power_factor);
        }
        if (given == Given::kw_and_kvar) {
            kva = std::hypot(kw, kvar);
            power_factor = kva == 0 ? power_factor : (kvar == 0 ? kw : std::copysign(kw, kvar)) / kva;
        } else if (given == Given::kva_and_pf) {
            kvar = std::copysign(std::sqrt(1 - power_factor * power_factor), power_factor) * kva;
        } else if (given == Given::kw_and_pf || pf_changed) {
            kvar = kvar_at(kw, power_factor);
        }
        pf_changed = false;
    }

    double growth_in(const Defaults& defaults) const {
        if (defaults.year == 0) {
            return 1;
        }
        return growth_shape != nullptr ? growth_shape->factor(defaults.year)
                                       : std::pow(1 + defaults.percent_growth / 100, defaults.year - 1);
    }

    void emit(Assembly& assembly) const {
        constexpr int zip_model = 8;
        feeder::Load& load = emit_device(*this, assembly.feeder.loads, assembly);
        load.growth = growth_in(assembly.circuit().defaults);
        if (!std::isfinite((kw + kvar) * load.growth)) {
            assembly.session().fail(fmt::format("its power is not finite: {} kW at a power factor of {}, grown by {}",
                                                kw, power_factor, load.growth));
        }
        if (enabled && model == zip_model && !zipv_given) {
            assembly.session().fail("model 8 needs ZIPV");
        }
    }
};

template <auto member, Load::Given given>
void set_power(Load& load, const Value& value) {
    load.*member = value.number();
    load.given = given;
    load.pf_given = load.pf_given && given != Load::Given::kw_and_kvar;
}

template <auto set_value, Load::Given given>
void set_allocation(Load& load, const Value& value) {
    set_value(load, value);
    load.allocate(given);
}

void set_power_factor(Load& load, const Value& value) {
    load.power_factor = value.power_factor();
    load.pf_given = load.pf_changed = true;
}

/// A shape in actual kW also sets the load to its peak.
template <auto set_reference>
void set_shape(Load& load, const Value& value) {
    set_reference(load, value);
    if (const LoadShape* shape = value.is_none() ? nullptr : &named<LoadShape>(value); shape && shape->use_actual) {
        value.session().spend(shape->real.size() / 8);
        const Complex peak = shape->peak();
        load.kw = peak.real();
        load.kvar = peak.imag();
        load.given = load.pf_given ? Load::Given::kw_and_pf : Load::Given::kw_and_kvar;
    }
}

void set_zipv(Load& load, const Value& value) {
    const std::vector<double> values = value.numbers(load.zipv.size());
    if (values.size() + 1 < load.zipv.size()) {
        value.fail("it needs three shares of real power, three of reactive power and a cut-off voltage");
    }
    load.zipv = {};
    std::ranges::copy(values, load.zipv.begin());
    load.zipv_given = true;
}

void set_status(Load& load, const Value& value) {
    load.status = static_cast<Load::Status>(value.choice({"variable", "fixed", "exempt"}));
}

void set_growth(Load& load, const Value& value) {
    load.growth_shape = value.is_none() ? nullptr : &named<GrowthShape>(value);
}

void add_load_class(Classes& classes) {
    using L = Load;
    using G = L::Given;
    add_class<L>(classes,
                 {device_head<L>(),
                  {
                      {"kw", set_power<&L::kw, G::kw_and_pf>},
                      {"pf", set_power_factor},
                      {"model", set::integer<&L::model, 1, 8>},
                      {"yearly", set_shape<set::shape<&feeder::Shapes::yearly>>},
                      {"daily", set_shape<set::daily_and_yearly>},
                      {"duty", set_shape<set::shape<&feeder::Shapes::duty>>},
                      {"growth", set_growth},
                      {"conn", set::connection},
                      {"kvar", set_power<&L::kvar, G::kw_and_kvar>},
                      {"rneut", [](L& load, const Value& value) { load.neutral_ohms.real(value.number()); }},
                      {"xneut", [](L& load, const Value& value) { load.neutral_ohms.imag(value.number()); }},
                      {"status", set_status},
                      {"class", set::integer<&L::load_class, -1'000'000'000, 1'000'000'000>},
                  },
                  voltage_range<L>(),
                  {
                      {"vminnorm vminemerg"},
                      {"xfkva", set_allocation<set::number<&L::transformer_kva>, G::transformer_kva>},
                      {"allocationfactor", set_allocation<set::number<&L::allocation_factor>, G::transformer_kva>},
                      {"kva", set_power<&L::kva, G::kva_and_pf>},
                      {"%mean %stddev"},
                      {"cvrwatts", set::number<&L::cvr_watts>},
                      {"cvrvars", set::number<&L::cvr_vars>},
                      {"kwh", set_allocation<set::number<&L::kwh>, G::kwh>},
                      {"kwhdays", set_allocation<set::positive<&L::kwh_days>, G::kwh>},
                      {"cfactor", set_allocation<set::number<&L::peak_over_mean>, G::kwh>},
                      {"cvrcurve", set::unsupported},
                      {"numcust"},
                      {"zipv", set_zipv},
                      {"%seriesrl relweight"},
                      {"vlowpu", set::not_negative<&L::vlow_pu>},
                      {"puxharm xrharm spectrum"},
                  },
                  element_tail<L>()});
}

struct Generator : feeder::Generator, Wired {
    static constexpr std::string_view class_name = "generator";
    static constexpr double kva_per_kw = 1.2;
    double power_factor = 0.88;
    bool kva_given = false;
    double dispatch_value = 0;
    bool forced_on = false;

    void start(Circuit& /*circuit*/) {
        kw = 1000;
        kva = kva_per_kw * kw;
        take_kvar(60);
    }

    void take_kvar(double value) {
        kvar = value;
        max_kvar = 2 * std::abs(value);
        min_kvar = -max_kvar;
    }

    void follow_power_factor() {
        if (power_factor != 0) {
            take_kvar(kvar_at(kw, power_factor));
        }
    }

    void emit(Assembly& assembly) const {
        if (enabled && dispatch_value > 0 && !forced_on) {
            assembly.session().fail("dispatch by DispValue is not supported; set ForceOn=yes or disable it");
        }
        feeder::Generator& generator = emit_device(*this, assembly.feeder.generators, assembly);
        generator.kva = kva_given ? kva : kva_per_kw * std::abs(kw);
    }
};

void set_generator_kw(Generator& generator, const Value& value) {
    generator.kw = value.number();
    generator.follow_power_factor();
}

void set_generator_pf(Generator& generator, const Value& value) {
    generator.power_factor = value.power_factor();
    generator.follow_power_factor();
}

void set_generator_kvar(Generator& generator, const Value& value) {
    generator.take_kvar(value.number());
    const double kva = std::hypot(generator.kw, generator.kvar);
    generator.power_factor = kva == 0 ? 1 : generator.kw / kva * (generator.kw * generator.kvar < 0 ? -1 : 1);
}

template <int kva_per_unit>
void set_rating(Generator& generator, const Value& value) {
    generator.kva = value.not_negative() * kva_per_unit;
    generator.kva_given = true;
}

void refuse_fuel(Generator& /*generator*/, const Value& value) {
    if (value.boolean()) {
        value.fail("a limited store of fuel is not supported");
    }
}

void add_generator_class(Classes& classes) {
    using G = Generator;
    add_class<G>(classes,
                 {device_head<G>(),
                  {
                      {"kw", set_generator_kw},
                      {"pf", set_generator_pf},
                      {"kvar", set_generator_kvar},
                      {"model", set_model<7, 6>},
                  },
                  voltage_range<G>(),
                  shape_references<G>(),
                  {
                      {"dispmode"},
                      {"dispvalue", set::number<&G::dispatch_value>},
                      {"conn", set::connection},
                      {"status",
                       [](G& unit, const Value& value) {
                           unit.fixed = value.choice({"variable", "fixed"}) == 1;
                       }},
                      {"class"},
                      {"vpu", set::positive<&G::voltage_pu>},
                      {"maxkvar", set::number<&G::max_kvar>},
                      {"minkvar", set::number<&G::min_kvar>},
                      {"pvfactor"},
                      {"forceon", set::flag<&G::forced_on>},
                      {"kva", set_rating<1>},
                      {"mva", set_rating<1000>},
                      {"xd xdp xdpp h d usermodel userdata shaftmodel shaftdata dutystart debugtrace balanced xrdp"},
                      {"usefuel", refuse_fuel},
                      {"fuelkwh %fuel %reserve refuel dynamiceq dynout spectrum"},
                  },
                  element_tail<G>()});
}

} // namespace

void add_loads(Classes& classes) {
    add_load_class(classes);
    add_generator_class(classes);
}

} // namespace voltcone::dss
