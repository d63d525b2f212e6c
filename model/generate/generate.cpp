#include "model/generate/generate.hpp"

#include "model/generate/grid.hpp"
#include "model/input_error.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace voltcone::generate {
namespace {

constexpr std::string_view study_text = R"(feeder = "master.dss"

[horizon]
steps = 1 # Full load and full sun. With 24, a day that follows the feeder's load shapes.
minutes = 60

[limits]
voltage = [0.95, 1.05]

[controls]
inverters = "var"
taps = "fixed"
capacitors = "fixed"
)";

int within(const char* option, int count, int least, int most) {
    if (count < least || count > most) {
        throw InputError({}, option, fmt::format("{} is not between {} and {}", count, least, most));
    }
    return count;
}

} // namespace

Files generate_files(const Request& request) {
    const int buses = within("--buses", request.buses, min_buses, max_buses);
    const int regulators =
        within("--regulators", request.regulators.value_or(3 * std::max(1, buses / 600)), 0, buses / 10);
    const int capacitors = within("--capacitors", request.capacitors.value_or(std::max(2, buses / 230)), 0, buses / 10);
    const int pv = within("--pv", request.pv.value_or(std::max(4, buses / 300)), 0, buses);
    const int ties = within("--ties", request.ties, 0, buses / 20);

    Random random(static_cast<std::uint64_t>(request.seed));
    Grid grid = lay_out(buses, random);
    add_regulators(grid, regulators);
    add_capacitors(grid, capacitors);
    add_pv(grid, pv, random);
    size_lines(grid);
    add_ties(grid, ties, random);
    within("--ties", ties, 0, static_cast<int>(grid.ties.size()));

    const std::string command =
        fmt::format("voltcone generate --buses {} --seed {} --regulators {} --capacitors {} --pv {} --ties {}", buses,
                    request.seed, regulators, capacitors, pv, ties);
    return {fmt::format("! A synthetic feeder: {}\n\n{}", command, dss_text(grid)),
            fmt::format("# A study of a synthetic feeder: {}\n{}", command, study_text)};
}

} // namespace voltcone::generate
