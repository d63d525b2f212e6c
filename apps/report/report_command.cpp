#include "apps/report/report_command.hpp"

#include "apps/report/page.hpp"
#include "apps/report/page_data.hpp"
#include "solver/results/output_file.hpp"
#include "solver/run/run_files.hpp"

namespace voltcone::cli {

void report_command(const ReportArguments& arguments) {
    const OutputFile output(arguments.output, arguments.force);
    protect_inputs(output, {arguments.results});
    std::string page(page_before_data());
    // Inside a script element only '<' means anything to HTML, and JSON has it only in strings.
    for (const char letter : page_data(arguments.results)) {
        page += letter == '<' ? std::string_view("\\u003c") : std::string_view(&letter, 1);
    }
    page += page_after_data();
    output.write(page);
}

} // namespace voltcone::cli
