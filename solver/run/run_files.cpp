#include "solver/run/run_files.hpp"

#include "model/input_error.hpp"

namespace voltcone {

std::vector<std::string> input_files(const std::filesystem::path& input, const PreparedStudy& prepared) {
    const Study& study = prepared.study;
    std::vector<std::string> inputs = prepared.feeder.files;
    inputs.insert(inputs.end(), {input.string(), study.feeder.string(), study.horizon.profiles.string(),
                                 study.scenarios.file.string()});
    return inputs;
}

void protect_inputs(const std::optional<OutputFile>& output, const std::vector<std::string>& inputs) {
    for (const std::string& input : inputs) {
        if (std::error_code absent; output && std::filesystem::equivalent(output->path(), input, absent)) {
            throw InputError({input}, "", "this file is an input, so it cannot be the output");
        }
    }
}

RunOptions saving_to(ResultsWriter& writer, RunOptions options) {
    options.cases = writer.missing();
    options.summarises = false;
    options.store = [&writer](const Chunk& chunk) { writer.store(chunk); };
    options.finding = writer.folder().load_finding();
    options.keep_finding = [&writer](std::string_view finding) { writer.folder().save_finding(finding); };
    return options;
}

} // namespace voltcone
