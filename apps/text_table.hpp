// The look that all of the program's readable output shares.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <vector>

namespace voltcone::cli {

inline std::string table_row(std::string_view label, std::string_view value) {
    return fmt::format("{:<16}{}\n", label, value);
}

/// Such as "1 bus" or "13 buses". The plural defaults to the singular and an s.
inline std::string counted(std::int64_t count, const std::string& singular, const std::string& plural = "") {
    return fmt::format("{} {}", count, count == 1 ? singular : plural.empty() ? singular + "s" : plural);
}

inline std::string listed(const std::vector<std::string>& items) {
    std::string text;
    for (const std::string& item : items) {
        text += (text.empty() ? "" : ", ") + item;
    }
    return text.empty() ? "none" : text;
}

} // namespace voltcone::cli
