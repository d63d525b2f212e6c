#include "apps/messages.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

namespace voltcone::cli {

Failure failure_of(const std::exception& error) {
    if (dynamic_cast<const InputError*>(&error) != nullptr) {
        return {bad_input, error.what()};
    }
    return {run_failed, dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what()};
}

ExitStatus report(const Failure& failure) {
    std::fputs(("error: " + failure.message + "\n").c_str(), stderr);
    return failure.status;
}

void warn(const std::string& text) {
    fmt::print(stderr, "warning: {}\n", text);
}

void print_warnings(const std::vector<feeder::Warning>& warnings, std::size_t most) {
    for (std::size_t index = 0; index < std::min(most, warnings.size()); ++index) {
        warn(InputError(warnings[index].origin, "", warnings[index].text).what());
    }
    if (warnings.size() > most) {
        warn(fmt::format("and {} more, which `voltcone check` lists", warnings.size() - most));
    }
}

void print_notes(const Summary& summary) {
    for (const std::string& note : summary.notes) {
        warn(note);
    }
    if (summary.note_count > std::ssize(summary.notes)) {
        warn(fmt::format("and {} more like these", summary.note_count - std::ssize(summary.notes)));
    }
}

} // namespace voltcone::cli
