#include "solver/flow/elimination.hpp"

#include <algorithm>
#include <numeric>
#include <queue>
#include <stdexcept>
#include <tuple>

namespace voltcone {
namespace {

void sort_unique(std::vector<int>& values) {
    std::sort(values.begin(), values.end());
    values.erase(std::unique(values.begin(), values.end()), values.end());
}

/// The turn of each vertex under the minimum-degree rule.
std::vector<int> least_degree_turns(std::vector<std::vector<int>> neighbours, const std::vector<int>& last) {
    const int count = static_cast<int>(neighbours.size());
    std::vector<bool> deferred(count);
    for (const int vertex : last) {
        deferred[vertex] = true;
    }
    // Among equals the latest to change goes first, which follows a lateral to its root and keeps it together in
    // memory.
    using Key = std::tuple<bool, std::size_t, int, int>;
    std::priority_queue<Key, std::vector<Key>, std::greater<>> queue;
    for (int vertex = 0; vertex < count; ++vertex) {
        sort_unique(neighbours[vertex]);
        queue.emplace(deferred[vertex], neighbours[vertex].size(), 0, vertex);
    }
    std::vector<int> turns(count, -1);
    for (int turn = 0; !queue.empty();) {
        const auto [is_last, degree, age, vertex] = queue.top();
        queue.pop();
        if (turns[vertex] >= 0 || degree != neighbours[vertex].size()) {
            continue;
        }
        turns[vertex] = turn++;
        const std::vector<int> clique = std::move(neighbours[vertex]);
        for (const int other : clique) {
            std::vector<int>& list = neighbours[other];
            list.erase(std::lower_bound(list.begin(), list.end(), vertex));
            if (clique.size() > 1) {
                std::copy_if(clique.begin(), clique.end(), std::back_inserter(list), [&](int v) { return v != other; });
                sort_unique(list);
            }
            queue.emplace(deferred[other], list.size(), -turn, other);
        }
    }
    return turns;
}

} // namespace

Elimination::Elimination(const std::vector<int>& group_of_node, const std::vector<Edge>& edges,
                         const std::vector<int>& last, bool in_waves)
    : position_(group_of_node.size()) {
    const int groups = group_of_node.empty() ? 0 : *std::max_element(group_of_node.begin(), group_of_node.end()) + 1;
    std::vector<std::vector<int>> neighbours(groups);
    for (const auto& [a, b] : edges) {
        if (a >= 0 && b >= 0 && group_of_node[a] != group_of_node[b]) {
            neighbours[group_of_node[a]].push_back(group_of_node[b]);
            neighbours[group_of_node[b]].push_back(group_of_node[a]);
        }
    }
    const std::vector<int> turns = (in_waves ? shallow_turns : least_degree_turns)(std::move(neighbours), last);
    std::vector<int> order(group_of_node.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return turns[group_of_node[a]] < turns[group_of_node[b]]; });
    for (int k = 0; k < size(); ++k) {
        position_[order[k]] = k;
    }
    find_pattern(edges);
    if (in_waves) {
        waves_ = WaveTable(size(), size(), [&](int column) {
            std::vector<int> touched(rows_.begin() + start_[column], rows_.begin() + start_[column + 1]);
            touched.push_back(column);
            return touched;
        });
    }
}

void Elimination::find_pattern(const std::vector<Edge>& edges) {
    std::vector<std::vector<int>> columns(size());
    for (const auto& [a, b] : edges) {
        if (a >= 0 && b >= 0 && a != b) {
            columns[std::min(position_[a], position_[b])].push_back(std::max(position_[a], position_[b]));
        }
    }
    start_.push_back(0);
    for (std::vector<int>& column : columns) {
        sort_unique(column);
        if (!column.empty()) {
            columns[column.front()].insert(columns[column.front()].end(), column.begin() + 1, column.end());
        }
        rows_.insert(rows_.end(), column.begin(), column.end());
        start_.push_back(static_cast<int>(rows_.size()));
        longest_column_ = std::max(longest_column_, static_cast<int>(column.size()));
    }
    for (const std::vector<int>& column : columns) {
        first_update_.push_back(static_cast<int>(updates_.size()));
        for (auto i = column.begin(); i != column.end(); ++i) {
            for (auto j = i + 1; j != column.end(); ++j) {
                updates_.push_back(entry(*i, *j));
            }
        }
    }
}

int Elimination::entry(int first, int second) const {
    const auto [column, row] = std::minmax(first, second);
    if (row == size() || row == column) {
        return -1;
    }
    const auto end = rows_.begin() + start_[column + 1];
    const auto found = std::lower_bound(rows_.begin() + start_[column], end, row);
    if (found == end || *found != row) {
        throw std::logic_error("two nodes that no edge joins were asked for their entry");
    }
    return static_cast<int>(found - rows_.begin());
}

kernels::NodePair Elimination::pair(int from_node, int to_node) const {
    return {position(from_node), position(to_node), entry(position(from_node), position(to_node))};
}

kernels::Pattern Elimination::pattern() const {
    return {size(),          static_cast<int>(rows_.size()), start_.data(), rows_.data(),
            updates_.data(), first_update_.data(),           waves_.view()};
}

} // namespace voltcone
