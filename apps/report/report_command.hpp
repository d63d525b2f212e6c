// `voltcone report`: a results file as one page that needs nothing else.
#pragma once

#include <string>

namespace voltcone::cli {

struct ReportArguments {
    std::string results;
    std::string output;
    bool force = false;
};

void report_command(const ReportArguments& arguments);

} // namespace voltcone::cli
