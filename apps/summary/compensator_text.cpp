#include "apps/summary/compensator_text.hpp"

#include "apps/summary/text_table.hpp"
#include "solver/results/compensator_datasets.hpp"

#include <cmath>

namespace voltcone::cli {

std::string compensator_text(const Summary& summary, const PreparedStudy& prepared) {
    if (summary.compensators.empty()) {
        return "";
    }
    const bool differ = summary.scenarios > 1 && !prepared.study.robust.enabled;
    std::string text = table_row("RegControl", fmt::format("{:>9}{:>7}{:>7}{:>7}  volts{}", "set point", "band", "R",
                                                           "X", differ ? ", in the first scenario" : ""));
    for (std::size_t tap = 0; tap < summary.compensators.size(); ++tap) {
        if (const feeder::RegulatorSetting& set = summary.compensators[tap]; !std::isnan(set.vreg)) {
            text += table_row(control_name(prepared, tap),
                              fmt::format("{:9.1f}{:7.1f}{:7.1f}{:7.1f}", set.vreg, set.band, set.r, set.x));
        }
    }
    return text + "\n";
}

} // namespace voltcone::cli
