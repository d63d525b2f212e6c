#pragma once

#include "model/input_error.hpp"

#include <string>
#include <vector>

namespace voltcone {

/// Which of the names the patterns choose. Letter case does not matter, and * stands for any text.
/// A pattern that chooses none is an error, which calls a name a `what`.
std::vector<bool> select_names(const std::vector<std::string>& patterns, const std::vector<std::string>& names,
                               const Origin& origin, const std::string& what);

/// The same for elements of one class, whose patterns may start with it, as in "load.671".
std::vector<bool> select_elements(std::vector<std::string> patterns, const std::string& element_class,
                                  const std::vector<std::string>& names, const Origin& origin, const std::string& what);

/// Gives all the chosen items, and those that already share a group with one of them, the same group.
void join_groups(std::vector<int>& groups, const std::vector<bool>& chosen);

} // namespace voltcone
