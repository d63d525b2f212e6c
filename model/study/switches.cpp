#include "model/study/switches.hpp"

#include "model/build/build_network.hpp"
#include "model/study/selection.hpp"
#include "model/text/words.hpp"

#include <algorithm>

namespace voltcone {
namespace {

/// How closely a list names a line. Where both lists do, the closer one counts, and between patterns `open`.
enum class Mention { absent, by_pattern, by_name };

std::vector<bool> lines_named(const std::string& entry, const std::vector<std::string>& names, const Origin& origin) {
    constexpr std::string_view prefix = "line.";
    const bool has_class = text::lower(entry).starts_with(prefix);
    return select_names({entry.substr(has_class ? prefix.size() : 0)}, names, origin, "line");
}

Mention mention_in(const std::string& entry) {
    return entry.find('*') == std::string::npos ? Mention::by_name : Mention::by_pattern;
}

/// A list of lines to open or to close, and what messages call it.
struct LineList {
    const Names& names;
    Origin origin;
    std::string key;
};

/// Per line: whether it is to be closed, if the study says.
std::vector<std::optional<bool>> wanted_states(const LineList& open, const LineList& close,
                                               const std::vector<std::string>& names) {
    std::vector<std::optional<bool>> wanted(names.size());
    std::vector<Mention> opened(names.size(), Mention::absent);
    for (const std::string& entry : open.names) {
        const std::vector<bool> chosen = lines_named(entry, names, open.origin);
        for (std::size_t line = 0; line < names.size(); ++line) {
            if (chosen[line]) {
                opened[line] = std::max(opened[line], mention_in(entry));
                wanted[line] = false;
            }
        }
    }
    for (const std::string& entry : close.names) {
        const std::vector<bool> chosen = lines_named(entry, names, close.origin);
        bool closes_any = false;
        for (std::size_t line = 0; line < names.size(); ++line) {
            if (chosen[line] && opened[line] < mention_in(entry)) {
                wanted[line] = closes_any = true;
            }
        }
        if (!closes_any) {
            throw InputError(close.origin, close.key, open.key + " opens all that " + text::quote(entry) + " names");
        }
    }
    return wanted;
}

/// Returns whether that changes the line.
bool set_state(feeder::Line& line, bool closed) {
    auto& [first, second] = line.terminals;
    const std::uint64_t all = ~std::uint64_t{0} >> (64 - line.phases);
    const std::uint64_t open = (first.open | second.open) & all;
    if (closed ? line.enabled && open == 0 : !line.enabled || open == all) {
        return false;
    }
    line.enabled = true;
    first.open = second.open = closed ? 0 : all;
    return true;
}

void require_supply(const Feeder& feeder, const Origin& origin, const std::string& element, const std::string& cause) {
    try {
        build_network(feeder);
    } catch (const InputError& error) {
        throw InputError(origin, element, cause + ": " + error.what());
    }
}

std::vector<SwitchedLine> set_lines(const LineList& open, const LineList& close, Feeder& feeder) {
    std::vector<std::string> names(feeder.lines.size());
    std::ranges::transform(feeder.lines, names.begin(), &feeder::Element::name);
    const auto wanted = wanted_states(open, close, names);
    std::vector<SwitchedLine> switched;
    for (std::size_t line = 0; line < names.size(); ++line) {
        if (const std::optional<bool> closed = wanted[line]; closed && set_state(feeder.lines[line], *closed)) {
            switched.push_back({names[line], *closed});
        }
    }
    return switched;
}

} // namespace

std::vector<SwitchedLine> set_switches(const Study& study, Feeder& feeder) {
    const LineList open{study.switches.open, study.origin_of("switches.open"), "switches.open"};
    const LineList close{study.switches.close, study.origin_of("switches.close"), "switches.close"};
    std::vector<SwitchedLine> switched = set_lines(open, close, feeder);
    if (study.topology.empty() && !std::ranges::all_of(switched, &SwitchedLine::closed)) {
        require_supply(feeder, open.origin, open.key, "the feeder cannot run with these lines open");
    }
    return switched;
}

std::vector<SwitchedLine> set_switches(const TopologyTable& table, Feeder& feeder) {
    const std::string label = "topology " + text::quote(table.name);
    std::vector<SwitchedLine> switched =
        set_lines({table.open, table.origin, "its own list `open`"}, {table.close, table.origin, label}, feeder);
    require_supply(feeder, table.origin, label, "it leaves a device unserved, or the feeder cannot run");
    return switched;
}

} // namespace voltcone
