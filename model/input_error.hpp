#pragma once

#include <stdexcept>
#include <string>

namespace voltcone {

/// Where something was written in the user's files. Line 0 means the file as a whole.
struct Origin {
    std::string file;
    int line = 0;
};

/// Bad input. The message reads "file:line: element: cause", less the parts that are not known.
class InputError : public std::runtime_error {
  public:
    InputError(const Origin& origin, const std::string& element, const std::string& cause);
};

} // namespace voltcone
