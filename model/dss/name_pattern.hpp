#pragma once

#include "model/dss/session.hpp"

#include <regex.h>

namespace voltcone::dss {

/// A regular expression of BatchEdit, which may match anywhere in a name, in any letter case.
/// POSIX's matcher is used since, unlike std::regex, it neither backtracks nor recurses on the name.
class NamePattern {
  public:
    NamePattern(std::string_view pattern, const Session& session);
    ~NamePattern() { regfree(&compiled_); }
    NamePattern(const NamePattern&) = delete;
    NamePattern& operator=(const NamePattern&) = delete;

    bool matches(const std::string& name) const { return regexec(&compiled_, name.c_str(), 0, nullptr, 0) == 0; }

  private:
    regex_t compiled_{};
};

} // namespace voltcone::dss
