// Tables of numbers under a row of column names, as spreadsheets save them.
#pragma once

#include "model/input_error.hpp"

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone::text {

struct Column {
    std::string name; ///< Trimmed and in lower case.
    std::vector<double> values;
};

struct Table {
    std::vector<Column> columns; ///< At least one, all of the same length, which is at least 1.
    int header_line = 0;
    std::vector<int> lines; ///< Per row: its line in the file.
};

/// Cells may be quoted, and split by commas, semicolons or tabs; numbers may have decimal commas. Title rows above the
/// names, empty rows and empty columns are skipped. So are time columns: those named time, hour, date, step or the
/// like, those that hold dates or clock times, and a first column with no name. Throws, saying why, where the text
/// could be read in two ways. `file` is for messages.
Table parse_table(std::string_view text, const std::string& file);

Table read_table(const std::filesystem::path& path);

/// Reads such a table a row at a time, in constant memory. It has at least one row.
class TableStream {
  public:
    explicit TableStream(const std::filesystem::path& path);
    TableStream(const TableStream&) = delete;
    TableStream& operator=(const TableStream&) = delete;
    ~TableStream();

    /// Trimmed and in lower case.
    const std::vector<std::string>& names() const;
    Origin header() const;
    /// Whether the column's name is that of times or remarks, or it has none. If it has none and is not the first,
    /// next_row refuses a value in it.
    bool is_label(std::size_t column) const;

    /// False at the end, where it throws if the numbers could be read in two ways.
    bool next_row();
    /// Of the present row.
    Origin origin() const;
    std::string_view cell(std::size_t column) const;
    double number(std::size_t column);

  private:
    struct State;
    std::unique_ptr<State> state_;
};

} // namespace voltcone::text
