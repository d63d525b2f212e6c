// What a run of a script keeps apart from the circuit: its place, files, variables, warnings and work done.
#pragma once

#include "model/input_error.hpp"
#include "model/text/text_file.hpp"

#include <deque>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone::dss {

class Session {
  public:
    /// Puts the session's place back as it was when this is destroyed.
    class Place {
      public:
        explicit Place(Session& session) : session_(&session), origin_(session.origin) { session.leave_object(); }
        ~Place() {
            session_->origin = std::move(origin_);
            session_->leave_object();
        }
        Place(const Place&) = delete;
        Place& operator=(const Place&) = delete;

      private:
        Session* session_;
        Origin origin_;
    };

    Origin origin;               ///< The line being run.
    std::string_view class_name; ///< With the next two: what is being set, for messages. Each may be empty.
    std::string_view object_name;
    std::string_view property;
    std::filesystem::path folder; ///< Where relative paths start.

    void leave_object() { class_name = object_name = property = {}; }
    [[noreturn]] void fail(const std::string& cause) const;
    void warn(const std::string& cause);
    /// Counts work, and fails once there has been too much.
    void spend(std::uint64_t work);

    std::filesystem::path resolve(std::string_view written) const;
    /// Reads a file and notes it as part of the feeder.
    std::string read_bytes(const std::filesystem::path& path);
    /// The text of a file of data. The last one is kept, as many shapes often take their columns from one file.
    std::string_view read_data(std::string_view written);

    void define(std::string_view variable, std::string_view value);
    void forget_variables() { variables_.clear(); }
    /// Replaces a leading "@name", which ends at a point or a caret, if there is such a variable.
    std::string_view expand(std::string_view token) { return token.starts_with('@') ? substitute(token) : token; }

    const std::vector<std::string>& files() const { return files_; }
    std::uint64_t checksum() const { return checksum_; }
    std::vector<std::pair<Origin, std::string>> warnings() const;

  private:
    std::string element() const;
    std::string with_property(const std::string& cause) const;
    std::string_view substitute(std::string_view token);

    std::vector<std::string> files_;
    std::set<std::string> distinct_files_;
    std::uint64_t checksum_ = text::empty_checksum;
    std::uint64_t distinct_bytes_ = 0;
    std::uint64_t work_ = 0;
    std::filesystem::path data_path_;
    std::string data_;
    std::map<std::string, std::string_view> variables_;
    std::deque<std::string> strings_; ///< What variables and expanded tokens point into.
    std::vector<std::pair<Origin, std::string>> warnings_;
    std::uint64_t warnings_left_out_ = 0;
};

} // namespace voltcone::dss
