#include "solver/coupled/ensemble.hpp"

#include <map>

namespace voltcone {

std::vector<Place> consecutive_places(std::size_t steps) {
    std::vector<Place> places(steps);
    for (int step = 0; step < std::ssize(places); ++step) {
        places[step].step = step;
    }
    return places;
}

std::vector<Pack> packs_of(std::span<const Place> places, std::span<const int> cases, std::size_t most) {
    std::vector<Pack> packs;
    std::map<int, std::size_t> filling; // By grid.
    for (int item = 0; item < std::ssize(cases); ++item) {
        const int grid = places[cases[item]].grid;
        const auto [last, is_first] = filling.try_emplace(grid);
        if (is_first || packs[last->second].items.size() == most) {
            last->second = packs.size();
            packs.push_back({grid, {}});
        }
        packs[last->second].items.push_back(item);
    }
    return packs;
}

} // namespace voltcone
