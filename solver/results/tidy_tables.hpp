// A results file seen as tidy tables. The datasets that have the same dimensions make one table, with a row for each
// combination of their labels. So a new dataset becomes a column with no change here.
#pragma once

#include "solver/results/hdf5.hpp"

#include <optional>
#include <string>
#include <vector>

namespace voltcone {

struct TidyColumn {
    std::string name; ///< The dataset's, with its units.
    std::string dataset;
    std::string units;
    std::string description;
    /// The one dimension of the table that the dataset lies along, if not along them all.
    std::optional<std::size_t> axis;
    /// What the values 0, 1, ... stand for, if they are codes or indices.
    std::vector<std::string> meanings;
};

struct TidyTable {
    std::string name;
    std::vector<std::string> dimensions;
    hdf5::Shape shape;
    std::vector<TidyColumn> columns; ///< Those of the dimensions come first.
    bool is_sparse = false;          ///< Whether the rows in which the last column is 0 say nothing.
};

/// Leaves out the tables of things that the study has none of. Throws hdf5::Error.
std::vector<TidyTable> tidy_tables(const hdf5::File& results);

/// Whether some results file could have a table of this name.
bool is_table_name(const std::string& name);

} // namespace voltcone
