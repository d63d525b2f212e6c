#pragma once

#include "model/problem.hpp"
#include "model/study/study.hpp"

#include <span>
#include <string>
#include <vector>

namespace voltcone {

/// The rows of a study's limits: to ground, or line to line on a bus without ground; none on a neutral, or on a
/// source's bus that has no device. Each leg whose two nodes are not those of such a row gets a row of its own.
std::vector<VoltageLimit> voltage_limits(const Network& network, const Study::Limits& limits);

/// Puts the study's voltage objectives on the rows under limits.voltage, and on those of a bus with a band of its own.
void set_voltage_costs(const Study& study, const Network& network, std::vector<VoltageLimit>& rows);

/// The bus's nodes, less any neutral.
std::vector<int> phase_nodes(const Network& network, const Bus& bus);

/// The voltage that a row without a form limits, in the units of its ends.
inline double limited_voltage(const VoltageLimit& limit, std::span<const Complex> voltage) {
    const Complex across = voltage[limit.from] - (limit.to == ground ? Complex() : voltage[limit.to]);
    return std::sqrt(across.real() * across.real() + across.imag() * across.imag()) / limit.base;
}

/// The same for a row of any kind; see VoltageLimit.
inline double limit_magnitude(const VoltageLimit& limit, std::span<const Complex> voltage,
                              std::span<const Complex> source_current) {
    if (!limit.form) {
        return limited_voltage(limit, voltage);
    }
    const double value = value_of(*limit.form, voltage, source_current);
    return std::copysign(std::sqrt(std::abs(value)), value);
}

/// The study key that sets limits of this kind.
std::string limit_key(VoltageLimit::Kind kind);

/// Such as "675.2", or "701.1-701.2" between two nodes, or the name of its form.
std::string limit_name(const Network& network, const VoltageLimit& limit);

} // namespace voltcone
