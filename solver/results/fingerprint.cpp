#include "solver/results/fingerprint.hpp"

#include "model/study/scenario_file.hpp"
#include "model/text/text_file.hpp"
#include "solver/results/bytes.hpp"
#include "solver/results/file_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace voltcone {
namespace {

constexpr char checksum_mark = '#';

std::uint64_t study_checksum(Study study) {
    for (std::filesystem::path* path : {&study.feeder, &study.horizon.profiles, &study.scenarios.file}) {
        *path = path->empty() ? "" : "/file";
    }
    return text::checksum(to_toml(study));
}

std::uint64_t profiles_checksum(const PreparedStudy& prepared) {
    ByteWriter bytes;
    bytes.put(prepared.profiles);
    return text::checksum(bytes.finish());
}

std::map<std::string, std::string> lines_of(const std::string& fingerprint) {
    std::map<std::string, std::string> lines;
    for (std::size_t start = 0; start < fingerprint.size();) {
        const std::size_t end = std::min(fingerprint.find('\n', start), fingerprint.size());
        if (const std::size_t colon = fingerprint.find(": ", start); colon < end) {
            lines[fingerprint.substr(start, colon - start)] = fingerprint.substr(colon + 2, end - colon - 2);
        }
        start = end + 1;
    }
    return lines;
}

} // namespace

std::string fingerprint_of(Job job, const PreparedStudy& prepared, std::string_view backend, std::uint64_t schedule) {
    const auto line = [](std::string_view what, std::uint64_t checksum) {
        return fmt::format("{}: {}{:016x}\n", what, checksum_mark, checksum);
    };
    return fmt::format("program version: {}\ncommand: {}\n{}: {}\n", program_version(), job_name(job), backend_line,
                       backend) +
           line("study", study_checksum(prepared.study)) + line("feeder", prepared.feeder.checksum) +
           line("profiles file", profiles_checksum(prepared)) +
           (prepared.scenario_file ? line("scenario file", prepared.scenario_file->checksum()) : "") +
           (job == Job::replay ? line("replayed schedule", schedule) : "");
}

std::string difference(const std::string& one, const std::string& other, std::string_view ignored) {
    auto ones = lines_of(one);
    auto others = lines_of(other);
    for (const auto& [what, value] : others) {
        ones.try_emplace(what, "none");
    }
    std::string text;
    for (const auto& [what, value] : ones) {
        const std::string& another = others.try_emplace(what, "none").first->second;
        if (value != another && what != ignored) {
            const bool is_legible = !value.starts_with(checksum_mark) && !another.starts_with(checksum_mark);
            text += fmt::format("{}the {} differs{}", text.empty() ? "" : ", and ", what,
                                is_legible ? fmt::format(" ({}, {})", value, another) : "");
        }
    }
    return text;
}

} // namespace voltcone
