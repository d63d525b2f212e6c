// The look that all of the program's readable output shares.
#pragma once

#include <fmt/core.h>

#include <cmath>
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

/// Such as "0.42 s", "3 min 05 s" or "2 h 10 min".
inline std::string duration_text(double seconds) {
    const long whole = std::lround(seconds);
    if (whole < 60) {
        return fmt::format("{:.{}f} s", seconds, seconds < 1 ? 2 : seconds < 10 ? 1 : 0);
    }
    return whole < 3600 ? fmt::format("{} min {:02} s", whole / 60, whole % 60)
                        : fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

} // namespace voltcone::cli
