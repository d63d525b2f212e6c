#include "model/dss/session.hpp"

#include "model/dss/limits.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

constexpr std::uint64_t work_to_open_file = 4096;

} // namespace

std::string Session::element() const {
    constexpr std::size_t longest_name = 200;
    const std::string name = object_name.size() > longest_name ? text::quote(object_name) : std::string(object_name);
    return name.empty() ? std::string(class_name) : fmt::format("{}.{}", class_name, name);
}

std::string Session::with_property(const std::string& cause) const {
    return property.empty() ? cause : fmt::format("{}: {}", property, cause);
}

void Session::fail(const std::string& cause) const {
    throw InputError(origin, element(), with_property(cause));
}

void Session::warn(const std::string& cause) {
    if (std::ssize(warnings_) >= limits::warnings) {
        ++warnings_left_out_;
        return;
    }
    const std::string message = (class_name.empty() ? "" : element() + ": ") + with_property(cause);
    const auto same = [&](const auto& earlier) {
        return earlier.first.line == origin.line && earlier.second == message;
    };
    if (std::ranges::none_of(warnings_, same)) {
        warnings_.emplace_back(origin, message);
    }
}

std::vector<std::pair<Origin, std::string>> Session::warnings() const {
    auto all = warnings_;
    if (warnings_left_out_ > 0) {
        all.emplace_back(Origin{files_.front(), 0}, fmt::format("{} more warnings are left out", warnings_left_out_));
    }
    return all;
}

void Session::spend(std::uint64_t work) {
    work_ += work;
    if (work_ > limits::free_work + limits::work_per_byte * distinct_bytes_) {
        fail("the script is over the limit of work for its size: it repeats Redirect, BatchEdit or Solve too often");
    }
}

std::filesystem::path Session::resolve(std::string_view written) const {
    return text::resolve_path(folder, text::trim(written), origin);
}

std::string Session::read_bytes(const std::filesystem::path& path) {
    std::string bytes = text::read_bytes(path, origin);
    std::error_code ignored;
    if (distinct_files_.insert(std::filesystem::canonical(path, ignored).string()).second) {
        files_.push_back(path.string());
        checksum_ = text::checksum(bytes, checksum_);
        distinct_bytes_ += bytes.size() + work_to_open_file;
    }
    spend(bytes.size() + work_to_open_file);
    return bytes;
}

std::string_view Session::read_data(std::string_view written) {
    if (std::filesystem::path path = resolve(written); path != data_path_) {
        data_ = text::decode(read_bytes(path));
        data_path_ = std::move(path);
    }
    spend(data_.size() / 16 + work_to_open_file);
    return data_;
}

void Session::define(std::string_view variable, std::string_view value) {
    spend(value.size());
    variables_[text::lower(variable)] = strings_.emplace_back(value);
}

std::string_view Session::substitute(std::string_view token) {
    const std::string_view name = token.substr(0, token.find_first_of(".^"));
    const auto found = variables_.find(text::lower(name));
    if (found == variables_.end()) {
        return token;
    }
    spend(found->second.size() + token.size());
    if (name.size() == token.size()) {
        return found->second;
    }
    return strings_.emplace_back(fmt::format("{}{}", found->second, token.substr(name.size())));
}

} // namespace voltcone::dss
