// All that the page shows of a results file.
#pragma once

#include <filesystem>
#include <string>

namespace voltcone::cli {

/// One JSON object, in ASCII. Bytes of names that are not UTF-8 become U+FFFD. Throws InputError unless the file is a
/// results file.
std::string page_data(const std::filesystem::path& results);

} // namespace voltcone::cli
