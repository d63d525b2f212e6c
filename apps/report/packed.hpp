// Numbers in the page's compact form, which page/data.js unpacks.
#pragma once

#include <span>
#include <string>

namespace voltcone::cli {

/// Each value is low + code * step, to within half a step; whole numbers less than 65,535 apart are exact. The codes
/// have 16 bits, the low byte first, and are in Base64. The largest stands for a value that is not finite.
struct Packed {
    double low = 0;
    double step = 1;
    std::string codes;
};

Packed pack(std::span<const double> values);

} // namespace voltcone::cli
