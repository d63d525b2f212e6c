// Points are complex numbers, x + iy.
//
// In the diagram of a tree, a bus's column is its depth and every leaf has a row. A bus is level with its largest
// child, whose siblings lie alternately above and below. Subtrees then take separate rows, so no two edges cross.
#include "solver/results/bus_layout.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

namespace voltcone {
namespace {

using Points = std::vector<Complex>;

constexpr Complex nowhere{no_value, no_value};
constexpr double diagram_aspect = 1.5;
/// The length of a link to a bus without coordinates, as a share of the median one between buses that have them.
constexpr double stub_share = 0.3;

bool is_placed(Complex point) {
    return std::isfinite(point.real()) && std::isfinite(point.imag());
}

/// Each bus's children, from the largest subtree down. The roots are those of one more bus, the last.
std::vector<std::vector<int>> children_by_size(const BusTree& tree) {
    const std::size_t top = tree.parent.size();
    std::vector<std::vector<int>> children(top + 1);
    std::vector<int> size(top + 1, 1);
    for (auto bus = tree.order.rbegin(); bus != tree.order.rend(); ++bus) {
        const std::size_t parent = tree.parent[*bus] == none ? top : tree.parent[*bus];
        size[parent] += size[*bus];
        children[parent].push_back(*bus);
    }
    for (std::vector<int>& siblings : children) {
        std::ranges::stable_sort(siblings, [&](int a, int b) { return size[a] > size[b]; });
    }
    return children;
}

Points tree_diagram(const BusTree& tree) {
    const auto children = children_by_size(tree);
    std::vector<double> column(children.size());
    std::vector<double> row(children.size());
    double rows = 0;
    std::size_t laterals = 0;
    for (std::vector<int> pending{static_cast<int>(tree.parent.size())}; !pending.empty();) {
        const int bus = pending.back();
        pending.pop_back();
        row[bus] = children[bus].empty() ? rows++ : 0;
        std::deque<int> arranged;
        for (const int child : children[bus]) {
            column[child] = column[bus] + 1;
            arranged.insert(arranged.empty() || laterals++ % 2 == 0 ? arranged.end() : arranged.begin(), child);
        }
        pending.insert(pending.end(), arranged.begin(), arranged.end());
    }
    const double row_height = std::ranges::max(column) / rows / diagram_aspect;
    Points points(tree.parent.size());
    for (auto bus = tree.order.rbegin(); bus != tree.order.rend(); ++bus) {
        row[*bus] = children[*bus].empty() ? row[*bus] : row[children[*bus].front()];
        points[*bus] = {column[*bus], row[*bus] * row_height};
    }
    return points;
}

/// Files often write 0, 0 for a place that is not known. It is taken so if it lies far from all the others.
void forget_far_origin(Points& points) {
    double nearest = infinity;
    double farthest = 0;
    for (const Complex point : points) {
        if (is_placed(point) && point != Complex()) {
            nearest = std::min(nearest, std::abs(point));
            farthest = std::max(farthest, std::abs(point));
        }
    }
    if (farthest > nearest && nearest > 2 * (farthest - nearest)) {
        std::ranges::replace(points, Complex(), nowhere);
    }
}

/// The median distance from a placed bus to the nearest one above it, per link; 0 if all are at one place.
double usual_spacing(const BusTree& tree, const Points& points) {
    Points above(points.size(), nowhere);
    std::vector<int> links(points.size());
    std::vector<double> spacings;
    for (const int bus : tree.order) {
        if (const int parent = tree.parent[bus]; parent != none) {
            above[bus] = is_placed(points[parent]) ? points[parent] : above[parent];
            links[bus] = is_placed(points[parent]) ? 1 : links[parent] + 1;
            if (const double spacing = std::abs(points[bus] - above[bus]) / links[bus]; spacing > 0) {
                spacings.push_back(spacing);
            }
        }
    }
    std::ranges::sort(spacings);
    return spacings.empty() ? 0 : spacings[spacings.size() / 2];
}

/// A bus goes on the way to the nearest placed one below it. Without any, it leaves its parent as in the diagram.
void fill_in(Points& points, const BusTree& tree, const Points& diagram, double stub) {
    Points goal = points;
    std::vector<int> links_to_goal(points.size());
    for (auto bus = tree.order.rbegin(); bus != tree.order.rend(); ++bus) {
        const int parent = tree.parent[*bus];
        if (parent != none && is_placed(goal[*bus]) &&
            (!is_placed(goal[parent]) || links_to_goal[*bus] + 1 < links_to_goal[parent])) {
            goal[parent] = goal[*bus];
            links_to_goal[parent] = links_to_goal[*bus] + 1;
        }
    }
    const Complex anywhere = *std::ranges::find_if(points, is_placed);
    for (const int bus : tree.order) {
        const int parent = tree.parent[bus];
        if (is_placed(points[bus])) {
            continue;
        }
        if (parent == none) {
            points[bus] = (is_placed(goal[bus]) ? goal[bus] : anywhere) - stub;
        } else if (is_placed(goal[bus])) {
            points[bus] = points[parent] + (goal[bus] - points[parent]) / (links_to_goal[bus] + 1.0);
        } else {
            points[bus] = points[parent] + std::polar(stub, std::arg(diagram[bus] - diagram[parent]));
        }
    }
}

} // namespace

BusLayout lay_out_buses(const BusTree& tree, const std::vector<double>& x, const std::vector<double>& y) {
    Points points(tree.parent.size());
    for (std::size_t bus = 0; bus < points.size(); ++bus) {
        const Complex point(x.at(bus), y.at(bus));
        points[bus] = is_placed(point) ? point : nowhere;
    }
    forget_far_origin(points);
    BusLayout layout;
    const auto given = std::ranges::count_if(points, is_placed);
    if (const double spacing = usual_spacing(tree, points); spacing > 0 && 5 * given >= std::ssize(points)) {
        layout.given = static_cast<int>(given);
        fill_in(points, tree, tree_diagram(tree), stub_share * spacing);
    } else {
        points = tree_diagram(tree);
    }
    for (const Complex point : points) {
        layout.x.push_back(point.real());
        layout.y.push_back(point.imag());
    }
    return layout;
}

} // namespace voltcone
