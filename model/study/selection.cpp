#include "model/study/selection.hpp"

#include "model/text/words.hpp"

#include <algorithm>

namespace voltcone {
namespace {

bool matches(std::string_view pattern, std::string_view name) {
    const auto last_star = pattern.rfind('*');
    if (last_star == std::string_view::npos) {
        return pattern == name;
    }
    const std::string_view tail = pattern.substr(last_star + 1);
    pattern.remove_suffix(tail.size());
    const std::string_view head = text::take_until(pattern, '*');
    if (name.size() < head.size() + tail.size() || !name.starts_with(head) || !name.ends_with(tail)) {
        return false;
    }
    name = name.substr(head.size(), name.size() - head.size() - tail.size());
    while (!pattern.empty()) {
        const std::string_view part = text::take_until(pattern, '*');
        const auto at = name.find(part);
        if (at == std::string_view::npos) {
            return false;
        }
        name.remove_prefix(at + part.size());
    }
    return true;
}

} // namespace

std::vector<bool> select_names(const std::vector<std::string>& patterns, const std::vector<std::string>& names,
                               const Origin& origin, const std::string& what) {
    std::vector<bool> chosen(names.size());
    for (const std::string& written : patterns) {
        const std::string pattern = text::lower(text::trim(written));
        bool found = false;
        for (std::size_t k = 0; k < names.size(); ++k) {
            if (matches(pattern, names[k])) {
                chosen[k] = found = true;
            }
        }
        if (!found) {
            throw InputError(origin, text::quote(written),
                             "no " + what + " has this name" + text::suggestion(pattern, names));
        }
    }
    return chosen;
}

std::vector<bool> select_elements(std::vector<std::string> patterns, const std::string& element_class,
                                  const std::vector<std::string>& names, const Origin& origin,
                                  const std::string& what) {
    for (std::string& pattern : patterns) {
        if (text::lower(pattern).starts_with(element_class + '.')) {
            pattern.erase(0, element_class.size() + 1);
        }
    }
    return select_names(patterns, names, origin, what);
}

void join_groups(std::vector<int>& groups, const std::vector<bool>& chosen) {
    int kept = -1;
    for (std::size_t item = 0; item < groups.size(); ++item) {
        if (chosen[item]) {
            kept = kept < 0 ? groups[item] : kept;
            std::ranges::replace(groups, int{groups[item]}, kept);
        }
    }
}

} // namespace voltcone
