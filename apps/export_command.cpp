#include "apps/commands.hpp"
#include "apps/messages.hpp"
#include "apps/stop_signals.hpp"
#include "model/input_error.hpp"
#include "solver/results/export_csv.hpp"
#include "solver/results/export_dss.hpp"

#include <fmt/core.h>

namespace voltcone::cli {
namespace {

void export_tables(const ExportArguments& arguments) {
    constexpr const char* advice = "no table is left half written";
    handle_stop_signals(advice);
    const CsvExport tables(arguments.results, arguments.csv, {arguments.scenario, arguments.step}, arguments.force);
    for (const OutputFile& output : tables.outputs()) {
        protect_inputs(output, {arguments.results});
    }
    const OnStop on_stop([&] {
        tables.abandon();
        return advice;
    });
    tables.write();
    for (const std::filesystem::path& stranger : tables.strangers()) {
        warn(stranger.string() + " was there before, and is not of these results");
    }
}

} // namespace

ExitStatus export_command(const ExportArguments& arguments) {
    if (arguments.dss.empty()) {
        if (arguments.csv.empty()) {
            throw InputError({}, "", "export needs --csv DIR or --dss FILE");
        }
        export_tables(arguments);
        return success;
    }
    const OutputFile output(arguments.dss, arguments.force);
    protect_inputs(output, {arguments.results});
    const std::string script = arguments.regulators
                                   ? export_regulators(arguments.results, arguments.scenario)
                                   : export_dss(arguments.results, arguments.scenario, arguments.step.value_or(0));
    if (!arguments.csv.empty()) {
        export_tables(arguments);
    }
    output.write(script);
    return success;
}

} // namespace voltcone::cli
