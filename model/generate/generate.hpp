// Synthetic unbalanced feeders, as OpenDSS files.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace voltcone::generate {

inline constexpr int min_buses = 100;
inline constexpr int max_buses = 100'000;

/// A count that is not given grows with the number of buses.
struct Request {
    int buses = min_buses;
    std::int64_t seed = 1;
    std::optional<int> regulators; ///< Regulator controls: a bank of three single-phase units counts as three.
    std::optional<int> capacitors;
    std::optional<int> pv;
    int ties = 0;
};

struct Files {
    std::string master; ///< master.dss
    std::string study;  ///< study.toml, which names master.dss.
};

/// A pure function of the request. Throws InputError for a count that is out of range.
Files generate_files(const Request& request);

} // namespace voltcone::generate
