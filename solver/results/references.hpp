// The datasets of a results file that hold indices along another dimension.
#pragma once

#include <array>

namespace voltcone {

struct IndexReference {
    const char* dataset;
    const char* dimension;
    bool may_be_none = false; ///< Whether -1 stands for no item.
};

inline constexpr std::array<IndexReference, 15> index_references{{
    {"node_bus", "bus"},
    {"link_from", "bus"},
    {"link_to", "bus"},
    {"device_bus", "bus", true},
    {"limit_from", "node", true},
    {"limit_to", "node", true},
    {"outside_stored_node", "node", true},
    {"worst_limit", "limit", true},
    {"topology", "topology_name"},
    {"switching_topology", "topology_name"},
    {"inverter_device", "device"},
    {"generator_device", "device"},
    {"storage_device", "device"},
    {"flexible_device", "device"},
    {"svc_device", "device"},
}};

} // namespace voltcone
