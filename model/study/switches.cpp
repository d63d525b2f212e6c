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

/// Per line: whether it is to be closed, if the study says.
std::vector<std::optional<bool>> wanted_states(const Study& study, const std::vector<std::string>& names) {
    std::vector<std::optional<bool>> wanted(names.size());
    std::vector<Mention> opened(names.size(), Mention::absent);
    for (const std::string& entry : study.switches.open) {
        const std::vector<bool> chosen = lines_named(entry, names, study.origin_of("switches.open"));
        for (std::size_t line = 0; line < names.size(); ++line) {
            if (chosen[line]) {
                opened[line] = std::max(opened[line], mention_in(entry));
                wanted[line] = false;
            }
        }
    }
    const Origin origin = study.origin_of("switches.close");
    for (const std::string& entry : study.switches.close) {
        const std::vector<bool> chosen = lines_named(entry, names, origin);
        bool closes_any = false;
        for (std::size_t line = 0; line < names.size(); ++line) {
            if (chosen[line] && opened[line] < mention_in(entry)) {
                wanted[line] = closes_any = true;
            }
        }
        if (!closes_any) {
            throw InputError(origin, "switches.close", "switches.open opens all that " + text::quote(entry) + " names");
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

void require_supply(const Study& study, const Feeder& feeder) {
    try {
        build_network(feeder);
    } catch (const InputError& error) {
        throw InputError(study.origin_of("switches.open"), "switches.open",
                         std::string("the feeder cannot run with these lines open: ") + error.what());
    }
}

} // namespace

std::vector<SwitchedLine> set_switches(const Study& study, Feeder& feeder) {
    std::vector<std::string> names(feeder.lines.size());
    std::ranges::transform(feeder.lines, names.begin(), &feeder::Element::name);
    const auto wanted = wanted_states(study, names);
    std::vector<SwitchedLine> switched;
    for (std::size_t line = 0; line < names.size(); ++line) {
        if (const std::optional<bool> closed = wanted[line]; closed && set_state(feeder.lines[line], *closed)) {
            switched.push_back({names[line], *closed});
        }
    }
    if (!std::ranges::all_of(switched, &SwitchedLine::closed)) {
        require_supply(study, feeder);
    }
    return switched;
}

} // namespace voltcone
