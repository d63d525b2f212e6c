// What a study dispatches apart from PV systems, taps and capacitors, in per unit. Generation is positive.
#pragma once

#include "model/coupling.hpp"
#include "model/problem.hpp"

#include <optional>
#include <string>
#include <vector>

namespace voltcone {

struct Fleet {
    struct Member {
        std::string name;   ///< Without a class.
        int device = 0;     ///< An index in Network::devices.
        int inverter = 0;   ///< An index in Problem::inverters.
        bool added = false; ///< By the study.
        Capability capability;
    };
    struct Generator : Member {
        ConvexCost cost;
        bool follows_file = false; ///< Whether at each step it has no more real power than the file would run it at.
    };
    struct Storage : Member {
        Store store;
    };
    /// Its capability is that of a step that lies wholly in its window.
    struct Flexible : Member {
        Store store;
        std::vector<double> open;         ///< Per step, the share of it that lies in the window.
        std::vector<double> uncontrolled; ///< Per step, what it draws if it charges at once on arrival.
    };
    /// A ganged compensator, or one phase of another. It holds v = reference - slope * (vars supplied) / rating, where
    /// v is the mean over its device's legs of their voltage in per unit of the rated one.
    struct Svc : Member {
        double rating = 0;
        std::vector<double> slopes;
    };

    std::vector<Generator> generators;
    std::vector<Storage> storage;
    std::vector<Flexible> flexible;
    std::vector<Svc> svcs;
    /// Of the source's real power, before objective.source, if a MATPOWER slack's cost stands in for the price.
    std::optional<ConvexCost> source_cost;

    /// In the order of Problem::inverters.
    std::vector<const Member*> members() const {
        std::vector<const Member*> all;
        const auto append = [&all](const auto& list) {
            for (const Member& member : list) {
                all.push_back(&member);
            }
        };
        append(generators);
        append(storage);
        append(flexible);
        append(svcs);
        return all;
    }
};

} // namespace voltcone
