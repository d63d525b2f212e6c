#include "solver/wave_table.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace voltcone {
namespace {

std::vector<int> earliest_waves(int items, int places, const std::function<std::vector<int>(int)>& touched_by) {
    std::vector<int> free_from(places);
    std::vector<int> wave_of(items);
    for (int item = 0; item < items; ++item) {
        const std::vector<int> touched = touched_by(item);
        for (const int place : touched) {
            wave_of[item] = std::max(wave_of[item], free_from[place]);
        }
        for (const int place : touched) {
            free_from[place] = wave_of[item] + 1;
        }
    }
    return wave_of;
}

} // namespace

std::vector<int> shallow_turns(std::vector<std::vector<int>> neighbours, const std::vector<int>& last) {
    std::vector<std::set<int>> graph;
    std::vector<int> open;
    for (std::vector<int>& list : neighbours) {
        if (const auto vertex = static_cast<int>(graph.size()); std::ranges::count(last, vertex) == 0) {
            open.push_back(vertex);
        }
        graph.emplace_back(list.begin(), list.end());
        list = {};
    }
    std::vector<int> turns(graph.size(), -1);
    std::vector<int> busy_in(graph.size(), -1);
    int turn = 0;
    const auto degree = [&](int vertex) { return graph[vertex].size(); };
    for (int round = 0; !open.empty(); ++round) {
        std::ranges::stable_sort(open, {}, degree);
        const std::size_t most = std::max<std::size_t>(degree(open.front()), 2) + 1;
        std::erase_if(open, [&](int vertex) {
            const auto is_busy = [&](int other) { return busy_in[other] == round; };
            if (is_busy(vertex) || degree(vertex) > most || std::ranges::any_of(graph[vertex], is_busy)) {
                return false;
            }
            for (const int other : graph[vertex]) {
                busy_in[other] = round;
                graph[other].insert(graph[vertex].begin(), graph[vertex].end());
                graph[other].erase(other);
                graph[other].erase(vertex);
            }
            turns[vertex] = turn++;
            return true;
        });
    }
    for (int& own : turns) {
        own = own < 0 ? turn++ : own;
    }
    return turns;
}

WaveTable::WaveTable(int items, int places, const std::function<std::vector<int>(int)>& touched_by)
    : WaveTable(earliest_waves(items, places, touched_by)) {}

WaveTable WaveTable::in_any_order(int items, int places, const std::function<std::vector<int>(int)>& touched_by) {
    std::vector<std::set<int>> taken(places);
    std::vector<int> wave_of(items);
    for (int item = 0; item < items; ++item) {
        const std::vector<int> touched = touched_by(item);
        while (std::ranges::any_of(touched, [&](int place) { return taken[place].contains(wave_of[item]); })) {
            ++wave_of[item];
        }
        for (const int place : touched) {
            taken[place].insert(wave_of[item]);
        }
    }
    return WaveTable(wave_of);
}

WaveTable::WaveTable(const std::vector<int>& wave_of) {
    for (const int wave : wave_of) {
        if (wave >= 0) {
            start_.resize(std::max<std::size_t>(start_.size(), wave + 2L));
            ++start_[wave + 1];
        }
    }
    std::partial_sum(start_.begin(), start_.end(), start_.begin());
    items_.resize(start_.back());
    std::vector<int> next = start_;
    for (int item = 0; item < std::ssize(wave_of); ++item) {
        if (wave_of[item] >= 0) {
            items_[next[wave_of[item]]++] = item;
        }
    }
}

} // namespace voltcone
