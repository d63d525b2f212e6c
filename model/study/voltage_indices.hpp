// The indices of voltage quality in chapter 2 of Daratha's thesis (equations 2.39 and 2.40), for one power flow:
//
//     magnitude = sum over buses and phases of (1 - |V|)^2
//     drop      = sum over lines and phases of |V at the end nearer the source| - |V at the other end|
//     unbalance = the largest |negative sequence| / |positive sequence| of any three-phase bus
//
// |V| is what the limits measure: to ground, or line to line on a bus without ground, per unit.
#pragma once

#include "model/network.hpp"

#include <array>
#include <span>
#include <vector>

namespace voltcone {

struct VoltageIndices {
    double magnitude = std::numeric_limits<double>::quiet_NaN();
    double drop = std::numeric_limits<double>::quiet_NaN();
    double unbalance_percent = std::numeric_limits<double>::quiet_NaN();
};

class IndexMeter {
  public:
    IndexMeter() = default;
    /// In a balanced network each node stands for three phases.
    IndexMeter(const Network& network, bool balanced);

    VoltageIndices measure(std::span<const Complex> voltage) const;

  private:
    /// One |V|. The drop is linear in them.
    struct Gauge {
        int from = 0;
        int to = ground;
        int drop_weight = 0; ///< The lines that it sends into, less those that it receives from.
    };

    std::vector<Gauge> gauges_;
    std::vector<std::array<int, 3>> three_phase_buses_;
    double phases_per_node_ = 1;
};

} // namespace voltcone
