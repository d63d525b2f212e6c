#include "apps/voltage_csv.hpp"

#include <fmt/core.h>

#include <numbers>

namespace voltcone::cli {
namespace {

/// A spreadsheet would run a cell that starts like a formula, so such a name gets an apostrophe.
std::string text_cell(const std::string& name) {
    std::string text = name.find_first_of("=+-@\t\r") == 0 ? "'" + name : name;
    if (text.find_first_of(",;\"\t\r\n") == std::string::npos) {
        return text;
    }
    std::string quoted = "\"";
    for (const char c : text) {
        quoted.append(c == '"' ? 2 : 1, c);
    }
    return quoted + '"';
}

} // namespace

std::string voltage_csv(const Network& network, std::span<const Complex> voltage) {
    std::string table = "node,vmag_pu,vang_deg\n";
    for (std::size_t node = 0; node < voltage.size(); ++node) {
        table += fmt::format("{},{},{}\n", text_cell(network.nodes[node].name), std::abs(voltage[node]),
                             std::arg(voltage[node]) * (180 / std::numbers::pi));
    }
    return table;
}

} // namespace voltcone::cli
