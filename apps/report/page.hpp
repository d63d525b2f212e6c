// page/page.html with its style and scripts, which embed_page.cmake builds into the program.
#pragma once

#include <string_view>

namespace voltcone::cli {

std::string_view page_before_data();
std::string_view page_after_data();

} // namespace voltcone::cli
