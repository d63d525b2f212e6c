// LoadShape, TShape, GrowthShape and XYCurve.
#include "model/dss/classes/shapes.hpp"

#include "model/dss/classes/table.hpp"
#include "model/dss/data_file.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

using Series = std::vector<double>;

enum class Format { text, singles, doubles };

/// Reads a file with a column for each of the series, and returns how many rows it took.
int read_series(const Value& file, Format format, int most_rows, const std::vector<Series*>& series) {
    const auto rows = static_cast<std::size_t>(most_rows);
    const std::size_t width = series.size();
    const Series values = format == Format::text
                              ? read_columns(file.text(), {1, static_cast<int>(width)}, rows, file.session())
                              : read_binary(file.text(), format == Format::singles ? sizeof(float) : sizeof(double),
                                            rows * width, file.session());
    for (std::size_t column = 0; column < width; ++column) {
        series[column]->resize(values.size() / width);
        for (std::size_t row = 0; row < series[column]->size(); ++row) {
            (*series[column])[row] = values[row * width + column];
        }
    }
    return static_cast<int>(values.size() / width);
}

/// OpenDSS makes room for the points first, and so has none for values that come before NPts.
bool has_room(int points, const Value& value) {
    if (points == 0) {
        value.session().warn("NPts must come first; as in OpenDSS, these values have no effect");
    }
    return points > 0;
}

/// A file that ends early shortens the shape; a list that does is filled up with zeros.
template <auto member>
constexpr auto set_series = [](auto& shape, const Value& value) {
    if (!has_room(shape.points, value)) {
        return;
    }
    Series& series = shape.*member = value.numbers(shape.points);
    if (value.text().find('=') != std::string_view::npos) {
        shape.points = static_cast<int>(series.size());
    } else if (std::ssize(series) < shape.points) {
        value.session().warn(fmt::format("{} of {} points are given; the rest are 0", series.size(), shape.points));
    }
};

constexpr auto set_hours = [](auto& shape, const Value& value) {
    set_series<&Shape::hours>(shape, value);
    shape.interval_hours = 0;
};

/// A shape without a fixed interval has the hour in its first column.
template <Format format, bool with_reactive = false>
constexpr auto set_from_file = [](auto& shape, const Value& value) {
    std::vector<Series*> columns{&shape.real};
    if (shape.interval_hours == 0) {
        columns.insert(columns.begin(), &shape.hours);
    }
    if (with_reactive) {
        columns.push_back(&shape.reactive);
    }
    if (has_room(shape.points, value)) {
        shape.points = read_series(value, format, shape.points, columns);
    }
};

template <int per_hour>
constexpr auto set_interval =
    [](auto& shape, const Value& value) { shape.interval_hours = value.not_negative() / per_hour; };

Series::const_iterator largest(const Series& series) {
    return std::ranges::max_element(series, {}, [](double value) { return std::abs(value); });
}

void normalise(Series& series, double base) {
    if (base <= 0 && !series.empty()) {
        base = std::abs(*largest(series));
    }
    for (double& value : series) {
        value /= base == 0 ? 1 : base;
    }
}

/// The other actions would write files.
void act(LoadShape& shape, const Value& value) {
    if (value.choice({"normalize", "dblsave", "sngsave"}) == 0) {
        value.session().spend(shape.real.size());
        normalise(shape.real, shape.real_base);
        normalise(shape.reactive, shape.reactive_base);
        shape.use_actual = false;
    }
}

template <class S>
Table<S> shape_table(std::string_view name_of_values) {
    return {
        {"npts", set::integer<&S::points, 0, limits::points>},
        {"interval", set_interval<1>},
        {name_of_values, set_series<&S::real>},
        {"hour", set_hours},
        {"mean stddev"},
        {"csvfile", set_from_file<Format::text>},
        {"sngfile", set_from_file<Format::singles>},
        {"dblfile", set_from_file<Format::doubles>},
    };
}

Table<LoadShape> load_shape_table() {
    using S = LoadShape;
    return {
        {"action", act},
        {"qmult", set_series<&S::reactive>},
        {"useactual", set::flag<&S::use_actual>},
        {"pmax qmax"},
        {"sinterval", set_interval<3600>},
        {"minterval", set_interval<60>},
        {"pbase", set::number<&S::real_base>},
        {"qbase", set::number<&S::reactive_base>},
        {"pmult", set_series<&S::real>},
        {"pqcsvfile", set_from_file<Format::text, true>},
        {"memorymapping"},
        {"interpolation",
         [](S& shape, const Value& value) {
             shape.hold_between_points = value.choice({"avg", "edge"}) == 1;
         }},
        {"like", set::like},
    };
}

struct TemperatureShape : Shape {
    static constexpr std::string_view class_name = "tshape";
    void emit(Assembly& assembly) const { assembly.feeder.temperature_shapes.push_back(completed(assembly.session())); }
};

struct XyCurve : feeder::XyCurve {
    static constexpr std::string_view class_name = "xycurve";
    int points = limits::points;

    void emit(Assembly& assembly) const {
        if (x.size() != y.size() || x.empty()) {
            assembly.session().fail(fmt::format("it has {} values of x and {} of y", x.size(), y.size()));
        }
        assembly.feeder.curves.push_back(*this);
    }
};

void set_pairs(XyCurve& curve, const Value& value) {
    const Series values = value.numbers(2 * static_cast<std::size_t>(curve.points));
    curve.x.clear();
    curve.y.clear();
    for (std::size_t i = 0; i < values.size(); ++i) {
        (i % 2 == 0 ? curve.x : curve.y).push_back(values[i]);
    }
}

/// The properties that read two series from a file.
template <class Draft, auto first, auto second>
Table<Draft> pair_files() {
    static constexpr auto read = [](Draft& draft, const Value& value, Format format) {
        read_series(value, format, draft.points, {&(draft.*first), &(draft.*second)});
    };
    return {
        {"csvfile", [](Draft& draft, const Value& value) { read(draft, value, Format::text); }},
        {"sngfile", [](Draft& draft, const Value& value) { read(draft, value, Format::singles); }},
        {"dblfile", [](Draft& draft, const Value& value) { read(draft, value, Format::doubles); }},
    };
}

void add_curves(Classes& classes) {
    using C = XyCurve;
    // The shifts and scales act only on the properties X and Y, which are for looking values up by hand.
    add_class<C>(classes, {{
                               {"npts", set::integer<&C::points, 1, limits::points>},
                               {"points", set_pairs},
                               {"yarray", [](C& curve, const Value& value) { curve.y = value.numbers(curve.points); }},
                               {"xarray", [](C& curve, const Value& value) { curve.x = value.numbers(curve.points); }},
                           },
                           pair_files<C, &C::x, &C::y>(),
                           {{"x y xshift yshift xscale yscale"}, {"like", set::like}}});
    using G = GrowthShape;
    add_class<G>(classes, {{
                               {"npts", set::integer<&G::points, 0, limits::points>},
                               {"year", set_series<&G::years>},
                               {"mult", set_series<&G::rates>},
                           },
                           pair_files<G, &G::years, &G::rates>(),
                           {{"like", set::like}}});
}

} // namespace

Complex Shape::peak() const {
    if (real.empty()) {
        return 1;
    }
    const auto index = static_cast<std::size_t>(largest(real) - real.begin());
    return {real[index], index < reactive.size() ? reactive[index] : 0};
}

feeder::LoadShape Shape::completed(Session& session) const {
    session.spend(sizeof(double) * static_cast<std::size_t>(points));
    feeder::LoadShape shape = *this;
    if (real.empty() || points == 0) {
        // As in OpenDSS, a shape with no points is 1 at all times.
        shape = {static_cast<const feeder::Element&>(*this), 1, {}, {1}, {}};
        return shape;
    }
    shape.real.resize(points);
    shape.reactive.resize(reactive.empty() ? 0 : points);
    if (interval_hours == 0 && (std::ssize(hours) < points || !std::is_sorted(hours.begin(), hours.begin() + points))) {
        session.fail("its interval is 0, so it needs an hour for each point, in rising order");
    }
    shape.hours.resize(interval_hours == 0 ? points : 0);
    return shape;
}

void LoadShape::emit(Assembly& assembly) const {
    assembly.feeder.load_shapes.push_back(completed(assembly.session()));
}

double GrowthShape::factor(int year) const {
    double product = 1;
    const std::size_t count = std::min(years.size(), rates.size());
    for (std::size_t i = 0; i < count; ++i) {
        const double until = i + 1 < count ? std::min<double>(year, years[i + 1]) : year;
        product *= std::pow(rates[i], std::max(0.0, std::round(until) - std::round(years[i])));
    }
    return product;
}

void add_shapes(Classes& classes) {
    add_class<LoadShape>(classes, {shape_table<LoadShape>("mult"), load_shape_table()});
    add_class<TemperatureShape>(
        classes,
        {shape_table<TemperatureShape>("temp"),
         {{"sinterval", set_interval<3600>}, {"minterval", set_interval<60>}, {"action"}, {"like", set::like}}});
    add_curves(classes);
}

} // namespace voltcone::dss
