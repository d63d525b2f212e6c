#include "model/study/scenario_file.hpp"

#include "model/text/text_file.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdlib>
#include <set>
#include <system_error>

namespace voltcone {
namespace {

constexpr double max_multiplier = 20; ///< As in a profile: it catches a column of kW or W/m2.
constexpr double max_price = 1e12;
constexpr std::size_t buffered_values = 1U << 16U;

void check_columns(const std::vector<std::string>& columns, const Origin& header) {
    const std::vector<std::string> plain{"load", "solar", "price"};
    const std::string known = "the columns of values are load, solar, price, load.NAME and pvsystem.NAME";
    std::set<std::string> seen;
    for (const std::string& name : columns) {
        if (std::ranges::count(plain, name) == 0 && !name.starts_with("load.") && !name.starts_with("pvsystem.")) {
            throw InputError(header, text::quote(name),
                             known + text::suggestion(name, {"load", "solar", "price", "scenario", "step"}));
        }
        if (!seen.insert(name).second) {
            throw InputError(header, text::quote(name), "two columns have this name");
        }
    }
    if (columns.empty()) {
        throw InputError(header, "", "it has no values; " + known);
    }
}

[[noreturn]] void fail(const Origin& header) {
    throw std::system_error(errno, std::generic_category(),
                            header.file + ": its temporary copy failed; TMPDIR sets the folder for that");
}

} // namespace

ScenarioFile::ScenarioFile(Origin header, std::vector<std::string> columns)
    : header_(std::move(header)), columns_(std::move(columns)) {
    check_columns(columns_, header_);
    if (const auto price = std::ranges::find(columns_, "price"); price != columns_.end()) {
        price_column_ = price - columns_.begin();
    }
    std::string name = (std::filesystem::temp_directory_path() / "voltcone-XXXXXX").string();
    descriptor_ = ::mkstemp(name.data());
    if (descriptor_ < 0) {
        fail(header_);
    }
    ::unlink(name.c_str());
}

ScenarioFile::~ScenarioFile() {
    ::close(descriptor_);
}

std::optional<std::string> ScenarioFile::fault(std::size_t column, double value) const {
    if (column == price_column_ ? std::abs(value) <= max_price : value >= 0 && value <= max_multiplier) {
        return std::nullopt;
    }
    return column == price_column_
               ? fmt::format("{0} is not a price per kWh, which lies between -{1} and {1}", value, max_price)
               : fmt::format("{} is not a multiplier, which lies between 0 and {}", value, max_multiplier);
}

void ScenarioFile::append(std::span<const double> values) {
    unwritten_.insert(unwritten_.end(), values.begin(), values.end());
    rows_ += std::ssize(values) / std::ssize(columns_);
    if (unwritten_.size() >= buffered_values) {
        flush();
    }
}

void ScenarioFile::flush() {
    for (auto bytes = std::as_bytes(std::span(unwritten_)); !bytes.empty();) {
        const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) {
            fail(header_);
        }
        bytes = bytes.subspan(std::max<ssize_t>(written, 0));
    }
    unwritten_.clear();
}

void ScenarioFile::finish(std::int64_t steps) {
    flush();
    steps_ = steps;
    checksum_ = text::empty_checksum;
    text::read_blocks(header_.file, [&](std::string_view bytes) { checksum_ = text::checksum(bytes, checksum_); });
}

void ScenarioFile::read(std::int64_t scenario, std::int64_t step, std::size_t column, std::span<double> values) const {
    const std::size_t first = (scenario * steps_ + (steps_ == 1 ? 0 : step)) * columns_.size() + column;
    const ssize_t got =
        ::pread(descriptor_, values.data(), values.size_bytes(), static_cast<off_t>(first * sizeof(double)));
    if (got != static_cast<ssize_t>(values.size_bytes())) {
        fail(header_);
    }
}

std::vector<double> ScenarioFile::row(std::int64_t scenario, std::int64_t step) const {
    std::vector<double> values(columns_.size());
    read(scenario, step, 0, values);
    return values;
}

double ScenarioFile::price(std::int64_t scenario, std::int64_t step) const {
    double value = 0;
    read(scenario, step, price_column_.value_or(0), {&value, 1});
    return value;
}

} // namespace voltcone
