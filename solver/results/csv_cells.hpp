// The cells of every CSV file that the program writes.
#pragma once

#include <string>
#include <string_view>

namespace voltcone {

enum class Quotes { if_needed, always };

/// A spreadsheet would run a cell that starts like a formula, so such a text gets an apostrophe in front. So does one
/// that starts with an apostrophe, which lets a reader undo this.
std::string text_cell(std::string_view text, Quotes quotes = Quotes::if_needed);

/// With the fewest digits that read back as the same number. NaN is an empty cell.
void append_number(std::string& line, double value);
void append_number(std::string& line, float value);

} // namespace voltcone
