#pragma once

#include "model/generate/generate.hpp"

#include <string>

namespace voltcone::cli {

struct GenerateArguments {
    generate::Request request;
    std::string folder;
    bool force = false;
};

/// Writes both files or neither.
void generate_command(const GenerateArguments& arguments);

} // namespace voltcone::cli
