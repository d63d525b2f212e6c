// The files from which arrays, shapes and curves take their numbers.
#pragma once

#include "model/dss/session.hpp"

namespace voltcone::dss {

/// Which part of a text file to read.
struct Columns {
    int first = 1; ///< From 1.
    int count = 1;
    bool header = false; ///< The first line is not data, whatever it holds.
};

/// The numbers row after row, up to `most_rows`. Commas, blanks or tabs split a row, or semicolons with decimal commas.
/// Titles above the numbers, empty rows, and dates or clock times before the first column are skipped.
std::vector<double> read_columns(std::string_view file, const Columns& columns, std::size_t most_rows,
                                 Session& session);

/// Little-endian IEEE numbers of `width` bytes, 4 or 8, up to `most` of them.
std::vector<double> read_binary(std::string_view file, std::size_t width, std::size_t most, Session& session);

} // namespace voltcone::dss
