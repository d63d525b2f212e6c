#include "model/study/profiles.hpp"

#include "model/text/table.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace voltcone {
namespace {

struct ProfileColumn {
    std::string_view name;
    double ProfileRow::*member;
    double least;
    double most;
    std::string_view meaning;
};

// The caps on the multipliers catch a column of kW or W/m2.
constexpr std::array<ProfileColumn, 3> known_columns{{
    {"load", &ProfileRow::load, 0, 20, "a multiplier on the feeder's loads"},
    {"solar", &ProfileRow::solar, 0, 20, "a multiplier on the feeder's irradiance"},
    {"price", &ProfileRow::price, -1e12, 1e12, "a price per kWh"},
}};

const ProfileColumn& find_column(const std::string& name, const Origin& origin) {
    std::vector<std::string> names;
    for (const ProfileColumn& column : known_columns) {
        if (column.name == name) {
            return column;
        }
        names.emplace_back(column.name);
    }
    throw InputError(origin, "column " + text::quote(name),
                     "a profile's columns are load, solar and price" + text::suggestion(name, names));
}

void match_steps(Study& study, std::int64_t rows, std::vector<feeder::Warning>& warnings) {
    const Origin file{study.horizon.profiles.string()};
    std::int64_t& steps = study.horizon.steps;
    if (!study.has("horizon.steps")) {
        if (rows > max_steps) {
            throw InputError(file, "", fmt::format("{} rows are more than the limit of {} steps", rows, max_steps));
        }
        steps = rows;
        validate(study);
    } else if (rows < steps) {
        throw InputError(study.origin_of("horizon.steps"), "horizon.steps",
                         fmt::format("{} steps need a row each, but {} has {}", steps, file.file, rows));
    } else if (rows > steps) {
        warnings.push_back(
            {file, fmt::format("horizon.steps is {}, so the rest of its {} rows are not used", steps, rows)});
    }
}

} // namespace

std::vector<ProfileRow> read_profiles(Study& study, std::vector<feeder::Warning>& warnings) {
    if (study.horizon.profiles.empty()) {
        return {};
    }
    const std::string file = study.horizon.profiles.string();
    const text::Table table = text::read_table(study.horizon.profiles);
    std::vector<ProfileRow> rows(table.lines.size());
    for (const text::Column& column : table.columns) {
        const ProfileColumn& known = find_column(column.name, {file, table.header_line});
        for (std::size_t row = 0; row < rows.size(); ++row) {
            const double value = column.values[row];
            if (value < known.least || value > known.most) {
                throw InputError({file, table.lines[row]}, column.name,
                                 fmt::format("{} is not {}, which lies between {} and {}", value, known.meaning,
                                             known.least, known.most));
            }
            rows[row].*known.member = value;
        }
    }
    match_steps(study, std::ssize(rows), warnings);
    rows.resize(study.horizon.steps);
    return rows;
}

bool has_price_column(const Study& study) {
    return !study.horizon.profiles.empty() &&
           std::ranges::count(text::read_table(study.horizon.profiles).columns, "price", &text::Column::name) > 0;
}

} // namespace voltcone
