// Transformer and XfmrCode.
#include "model/dss/classes/transformers.hpp"

#include "model/dss/classes/table.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <utility>

namespace voltcone::dss {
namespace {

using feeder::Winding;

constexpr double normal_per_rated_kva = 1.1;

struct XfmrCode : TransformerData {
    static constexpr std::string_view class_name = "xfmrcode";
};

void set_connection(Winding& winding, const Value& value) {
    set::connection(winding, value);
}

/// Sets a value of the active winding.
template <auto set_value>
constexpr auto of_active = [](auto& unit, const Value& value) { set_value(unit.winding(), value); };

/// The entries of an array that has one per winding. It leaves the last winding active.
std::vector<Value> per_winding(TransformerData& unit, const Value& value) {
    std::vector<Value> items = value.items();
    if (items.size() > unit.windings.size()) {
        value.session().warn(
            fmt::format("there are {} windings, so further entries are dropped, as in OpenDSS", unit.windings.size()));
        items.erase(items.begin() + std::ssize(unit.windings), items.end());
    }
    unit.active = unit.windings.size() - 1;
    return items;
}

template <auto set_value>
constexpr auto of_each = [](auto& unit, const Value& value) {
    const std::vector<Value> items = per_winding(unit, value);
    for (std::size_t i = 0; i < items.size(); ++i) {
        set_value(unit.windings[i], items[i]);
    }
};

/// Starts every winding afresh, as OpenDSS does.
constexpr auto set_winding_count = []<class T>(T& unit, const Value& value) {
    constexpr double new_percent_x = 30;
    const auto count = static_cast<std::size_t>(value.integer(2, limits::windings));
    unit.windings.assign(count, {});
    unit.percent_x.resize(count * (count - 1) / 2, new_percent_x);
    unit.active = std::min(unit.active, count - 1);
    if constexpr (std::derived_from<T, Wired>) {
        unit.ends.resize(count);
    }
};

constexpr auto choose_winding = [](auto& unit, const Value& value) {
    unit.active = static_cast<std::size_t>(value.integer(1, static_cast<int>(unit.windings.size())) - 1);
};

/// The first winding's kVA goes to all, and two windings always share theirs.
constexpr auto set_kva = [](auto& unit, const Value& value) {
    const double kva = unit.winding().kva = value.positive();
    if (unit.active == 0 || unit.windings.size() == 2) {
        for (Winding& winding : unit.windings) {
            winding.kva = kva;
        }
    }
    unit.normal_kva = unit.active == 0 ? normal_per_rated_kva * kva : unit.normal_kva;
};

constexpr auto set_kvas = [](auto& unit, const Value& value) {
    of_each<set::positive<&Winding::kva>>(unit, value);
    unit.normal_kva = normal_per_rated_kva * unit.windings.front().kva;
};

template <std::size_t which>
constexpr auto set_named_x = [](auto& unit, const Value& value) {
    unit.named_x[which] = value.number();
    unit.named_x_pending = true;
};

constexpr auto set_all_x = [](auto& unit, const Value& value) {
    const std::size_t count = unit.percent_x.size();
    unit.percent_x = value.numbers(count);
    if (unit.percent_x.size() != count) {
        value.fail(fmt::format("{} windings need {} reactances", unit.windings.size(), count));
    }
};

constexpr auto set_load_loss = [](auto& unit, const Value& value) {
    unit.windings[0].percent_r = unit.windings[1].percent_r = value.number() / 2;
};

void set_bus(Transformer& unit, const Value& value) {
    value.circuit().connect(unit.ends[unit.active], value.text());
}

void set_buses(Transformer& unit, const Value& value) {
    const std::vector<Value> items = per_winding(unit, value);
    for (std::size_t i = 0; i < items.size(); ++i) {
        value.circuit().connect(unit.ends[i], items[i].text());
    }
}

/// Takes the electrical data of a code or of another transformer.
void take_data(Transformer& unit, const TransformerData& data) {
    unit.phases = data.phases;
    unit.windings = data.windings;
    unit.percent_x = data.percent_x;
    unit.named_x = data.named_x;
    unit.percent_no_load_loss = data.percent_no_load_loss;
    unit.percent_magnetising = data.percent_magnetising;
    unit.ppm_antifloat = data.ppm_antifloat;
    unit.normal_kva = data.normal_kva;
    unit.ends.resize(unit.windings.size());
    unit.active = std::min(unit.active, unit.windings.size() - 1);
}

// The parts that the two classes' tables share, in their order.

template <class T>
Table<T> counts() {
    return {{"phases", set::phases}, {"windings", set_winding_count}, {"wdg", choose_winding}};
}

template <class T>
Table<T> one_winding() {
    return {
        {"conn", of_active<set_connection>},
        {"kv", of_active<set::positive<&Winding::kv>>},
        {"kva", set_kva},
        {"tap", of_active<set::positive<&Winding::tap>>},
        {"%r", of_active<set::number<&Winding::percent_r>>},
        {"rneut", [](T& unit, const Value& value) { unit.winding().neutral_ohms.real(value.number()); }},
        {"xneut", [](T& unit, const Value& value) { unit.winding().neutral_ohms.imag(value.number()); }},
    };
}

template <class T>
Table<T> all_windings() {
    return {
        {"conns", of_each<set_connection>},
        {"kvs", of_each<set::positive<&Winding::kv>>},
        {"kvas", set_kvas},
        {"taps", of_each<set::positive<&Winding::tap>>},
        {"xhl", set_named_x<0>},
        {"xht", set_named_x<1>},
        {"xlt", set_named_x<2>},
        {"xscarray", set_all_x},
        {"thermal n m flrise hsrise"},
        {"%loadloss", set_load_loss},
        {"%noloadloss", set::number<&T::percent_no_load_loss>},
        {"normhkva", set::number<&T::normal_kva>},
        {"emerghkva"},
    };
}

template <class T>
Table<T> tap_range() {
    constexpr int most_taps = 1'000'000;
    return {
        {"maxtap", of_active<set::positive<&Winding::max_tap>>},
        {"mintap", of_active<set::not_negative<&Winding::min_tap>>},
        {"numtaps", of_active<set::integer<&Winding::tap_count, 0, most_taps>>},
    };
}

template <class T>
Table<T> shunts_and_resistances() {
    return {
        {"%imag", set::number<&T::percent_magnetising>},
        {"ppm_antifloat", set::number<&T::ppm_antifloat>},
        {"%rs", of_each<set::number<&Winding::percent_r>>},
    };
}

template <class T>
Table<T> numbered_reactances() {
    return {{"x12", set_named_x<0>}, {"x13", set_named_x<1>}, {"x23", set_named_x<2>}};
}

void set_lead_lag(Transformer& unit, const Value& value) {
    unit.leads = value.choice({"lag", "lead", "ansi", "euro"}) % 2 == 1;
}

} // namespace

TransformerData::TransformerData() {
    windings.resize(2);
    percent_x = {named_x[0]};
}

void TransformerData::finish(Circuit& /*circuit*/) {
    if (std::exchange(named_x_pending, false) && percent_x.size() <= named_x.size()) {
        std::copy_n(named_x.begin(), percent_x.size(), percent_x.begin());
    }
}

void Transformer::copy(const Transformer& other, Session& /*session*/) {
    take_data(*this, other);
    bank = other.bank;
    base_hz = other.base_hz;
    enabled = true;
}

void Transformer::adopt(const Feeder& settled, int index) {
    for (std::size_t i = 0; i < windings.size(); ++i) {
        windings[i].tap = settled.transformers[index].windings[i].tap;
    }
}

void Transformer::emit(Assembly& assembly) const {
    if (enabled && std::ranges::count(percent_x, 0.0) > 0) {
        assembly.session().fail("a reactance between two windings is 0, for which versions of OpenDSS put different "
                                "values; give a small one, such as 0.001");
    }
    feeder::Transformer& unit = assembly.feeder.transformers.emplace_back(*this);
    const double ratio = assembly.frequency_ratio(*this);
    for (std::size_t i = 0; i < windings.size(); ++i) {
        unit.windings[i].terminal = assembly.terminal(ends[i], phases, phases + 1);
        unit.windings[i].neutral_ohms.imag(windings[i].neutral_ohms.imag() * ratio);
    }
    for (double& x : unit.percent_x) {
        x *= ratio;
    }
    unit.percent_magnetising /= ratio;
}

void add_transformers(Classes& classes) {
    using T = Transformer;
    add_class<T>(classes,
                 {counts<T>(),
                  {{"bus", set_bus}},
                  one_winding<T>(),
                  {{"buses", set_buses}},
                  all_windings<T>(),
                  {{"sub"}},
                  tap_range<T>(),
                  {{"subname"}},
                  shunts_and_resistances<T>(),
                  {
                      {"bank", [](T& unit, const Value& value) { unit.bank = text::lower(value.text()); }},
                      {"xfmrcode", [](T& unit, const Value& value) { take_data(unit, named<XfmrCode>(value)); }},
                      {"xrconst"},
                  },
                  numbered_reactances<T>(),
                  {
                      {"leadlag", set_lead_lag},
                      {"wdgcurrents core rdcohms seasons ratings normamps emergamps faultrate pctperm repair"},
                  },
                  element_tail<T>()});
    using C = XfmrCode;
    add_class<C>(classes, {counts<C>(),
                           one_winding<C>(),
                           all_windings<C>(),
                           tap_range<C>(),
                           shunts_and_resistances<C>(),
                           numbered_reactances<C>(),
                           {{"rdcohms seasons ratings"}, {"like", set::like}}});
}

} // namespace voltcone::dss
