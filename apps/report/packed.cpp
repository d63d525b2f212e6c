#include "apps/report/packed.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>
#include <vector>

namespace voltcone::cli {
namespace {

constexpr unsigned no_code = 0xffff;

std::string base64(std::span<const std::uint8_t> bytes) {
    constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    std::string text;
    for (std::size_t first = 0; first < bytes.size(); first += 3) {
        const std::size_t count = std::min<std::size_t>(3, bytes.size() - first);
        unsigned group = 0;
        for (std::size_t k = 0; k < count; ++k) {
            group |= unsigned{bytes[first + k]} << (16 - 8 * k);
        }
        for (std::size_t k = 0; k < 4; ++k) {
            text += k <= count ? digits[(group >> (18 - 6 * k)) & 63U] : '=';
        }
    }
    return text;
}

} // namespace

Packed pack(std::span<const double> values) {
    double low = std::numeric_limits<double>::infinity();
    double high = -low;
    bool are_whole = true;
    for (const double value : values) {
        if (std::isfinite(value)) {
            low = std::min(low, value);
            high = std::max(high, value);
            are_whole = are_whole && value == std::floor(value);
        }
    }
    Packed packed;
    packed.low = low <= high ? low : 0;
    if (const double step = (high - low) / (no_code - 1); step > (are_whole ? 1 : 0)) {
        packed.step = step;
    }
    std::vector<std::uint8_t> bytes;
    for (const double value : values) {
        const double steps = std::round((value - packed.low) / packed.step);
        const unsigned code = steps >= 0 && steps < no_code ? static_cast<unsigned>(steps) : no_code;
        bytes.push_back(static_cast<std::uint8_t>(code & 0xffU));
        bytes.push_back(static_cast<std::uint8_t>(code >> 8U));
    }
    packed.codes = base64(bytes);
    return packed;
}

} // namespace voltcone::cli
