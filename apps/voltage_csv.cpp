#include "apps/voltage_csv.hpp"

#include "solver/results/csv_cells.hpp"

#include <fmt/core.h>

#include <numbers>

namespace voltcone::cli {

std::string voltage_csv(const Network& network, std::span<const Complex> voltage) {
    std::string table = "node,vmag_pu,vang_deg\n";
    for (std::size_t node = 0; node < voltage.size(); ++node) {
        table += fmt::format("{},{},{}\n", text_cell(network.nodes[node].name), std::abs(voltage[node]),
                             std::arg(voltage[node]) * (180 / std::numbers::pi));
    }
    return table;
}

} // namespace voltcone::cli
