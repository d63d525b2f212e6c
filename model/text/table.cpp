#include "model/text/table.hpp"

#include "model/text/text_file.hpp"
#include "model/text/words.hpp"

#include <algorithm>
#include <array>
#include <fmt/core.h>

namespace voltcone::text {
namespace {

struct Row {
    int line = 0;
    std::vector<std::string> cells; ///< Trimmed, without the empty ones at the end.

    std::string_view cell(std::size_t column) const {
        return column < cells.size() ? std::string_view(cells[column]) : std::string_view();
    }
};

/// Takes one cell off the front of the text, leaving the separator or line end that follows it.
std::string take_cell(std::string_view& text, char separator, int& line) {
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
    std::string cell;
    if (text.starts_with('"')) {
        std::size_t end = 1;
        while (end < text.size() && (text[end] != '"' || text.substr(end).starts_with("\"\""))) {
            cell += text[end];
            end += text[end] == '"' ? 2 : 1;
        }
        if (end < text.size()) {
            line += static_cast<int>(std::ranges::count(cell, '\n'));
            text.remove_prefix(end + 1);
        } else {
            cell.clear(); // A quote that never closes is an ordinary character.
        }
    }
    const std::array stops{separator, '\n'};
    const std::size_t end = std::min(text.find_first_of({stops.data(), stops.size()}), text.size());
    cell += text.substr(0, end);
    text.remove_prefix(end);
    return std::string(trim(cell));
}

/// A spreadsheet's error, such as #N/A or #DIV/0!, is a faulty value and not a comment.
bool is_comment(std::string_view cell) {
    const bool is_error = cell.find(' ') == std::string_view::npos && lower(cell) != cell &&
                          cell.find_first_of("abcdefghijklmnopqrstuvwxyz") == std::string_view::npos;
    return cell.starts_with('#') && !is_error;
}

std::vector<Row> split_rows(std::string_view text, char separator, int first_line = 1) {
    std::vector<Row> rows;
    for (int line = first_line; !text.empty(); ++line) {
        Row row{line, {}};
        for (bool more = true; more;) {
            row.cells.push_back(take_cell(text, separator, line));
            more = text.starts_with(separator);
            text.remove_prefix(std::min<std::size_t>(1, text.size()));
        }
        while (!row.cells.empty() && row.cells.back().empty()) {
            row.cells.pop_back();
        }
        if (!row.cells.empty() && !is_comment(row.cells.front())) {
            rows.push_back(std::move(row));
        }
    }
    return rows;
}

/// Goes by the last row, as a title may hold any character. A comma comes last, since it may be a decimal one.
char find_separator(std::string_view text) {
    for (const char separator : {';', '\t'}) {
        if (text.find(separator) != std::string_view::npos) {
            const std::vector<Row> rows = split_rows(text, separator);
            const auto split = std::ranges::count_if(rows, [](const Row& row) { return row.cells.size() > 1; });
            const bool in_last_line =
                trim(text).substr(trim(text).rfind('\n') + 1).find(separator) != std::string::npos;
            if (in_last_line || 2 * static_cast<std::size_t>(split) > rows.size()) {
                return separator;
            }
        }
    }
    return ',';
}

bool is_number(std::string_view cell) {
    return parse_decimal_comma(cell).has_value();
}

bool is_time_name(std::string_view name) {
    constexpr std::array<std::string_view, 17> names{"time",  "timestamp", "datetime", "date",    "day", "hour",
                                                     "hours", "h",         "minute",   "minutes", "min", "t",
                                                     "step",  "period",    "interval", "index",   "hr"};
    return std::ranges::count(names, name.substr(0, name.find_first_of(" _([/"))) > 0;
}

/// Known by name, since a column of values that are all malformed must not pass for one of remarks.
bool is_remark_name(std::string_view name) {
    constexpr std::array<std::string_view, 5> stems{"remark", "comment", "note", "description", "label"};
    return std::ranges::any_of(stems, [&](std::string_view stem) { return name.starts_with(stem); });
}

bool holds_data(const Row& row) {
    const auto is_value = [](const std::string& cell) { return is_number(cell) || is_date_or_time(cell); };
    const auto is_word = [&](const std::string& cell) { return !cell.empty() && !is_value(cell); };
    return std::ranges::any_of(row.cells, is_number) &&
           std::ranges::count_if(row.cells, is_value) >= std::ranges::count_if(row.cells, is_word);
}

/// The last row of words above the numbers. A title such as "Profile, 2024" holds a number too, so a row whose first
/// cell is a word starts the numbers only if no row of words comes right after it.
std::size_t find_header(const std::vector<Row>& rows, const std::string& file) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
        const bool words_follow = i + 1 < rows.size() && !std::ranges::any_of(rows[i + 1].cells, is_number);
        if (!holds_data(rows[i]) || (i == 0 && words_follow)) {
            continue;
        }
        if (i == 0) {
            throw InputError({file, rows[0].line}, "",
                             "the numbers have no row of column names above them, so it is not clear which is which");
        }
        // A row with a number in it is a faulty row of data, which is reported later.
        std::size_t header = i - 1;
        while (header > 0 && std::ranges::any_of(rows[header].cells, is_number)) {
            --header;
        }
        return header;
    }
    throw InputError({file, 0}, "", rows.empty() ? "the file is empty" : "the file has no row of numbers");
}

/// Tells decimal commas from decimal points, and both from marks between thousands.
class DecimalMarks {
  public:
    void see(std::string_view cell, const std::string& file, int line) {
        const std::size_t mark = cell.find_first_of(",.");
        if (mark == std::string_view::npos) {
            return;
        }
        const std::string_view whole = cell.substr(0, mark).substr(cell.starts_with('-') && mark > 0 ? 1 : 0);
        const bool could_group = cell.size() == mark + 4 && !whole.empty() && whole.size() <= 3 && whole[0] != '0';
        Use& use = cell[mark] == ',' ? comma_ : point_;
        use.surely_decimal = use.surely_decimal || !could_group;
        if (use.example.empty()) {
            use.example = cell;
            use.origin = {file, line};
        }
    }

    void check(char separator) const {
        if (!comma_.example.empty() && !point_.example.empty()) {
            throw InputError(comma_.origin.line > point_.origin.line ? comma_.origin : point_.origin, "",
                             fmt::format("the numbers are ambiguous: {} has a comma and {} a point, and either could "
                                         "mark decimals or thousands",
                                         quote(comma_.example), quote(point_.example)));
        }
        if (!comma_.example.empty() && !comma_.surely_decimal && separator != ';') {
            throw InputError(
                comma_.origin, "",
                fmt::format("{} is ambiguous: its comma could mark decimals or thousands", quote(comma_.example)));
        }
    }

  private:
    struct Use {
        std::string example;
        Origin origin;
        bool surely_decimal = false;
    };
    Use comma_;
    Use point_;
};

void check_widths(const std::vector<Row>& rows, const Row& header, char separator, const std::string& file) {
    for (const Row& row : rows) {
        if (row.cells.size() > header.cells.size()) {
            throw InputError({file, row.line}, "",
                             fmt::format("the row has {} cells but line {} names {} columns{}", row.cells.size(),
                                         header.line, header.cells.size(),
                                         separator == ',' ? "; if commas also mark decimals, the row is ambiguous, so "
                                                            "split the columns by semicolons"
                                                          : ""));
        }
    }
}

double read_number(const Row& row, std::size_t index, const std::string& name, const std::string& file,
                   DecimalMarks& marks) {
    const std::string_view cell = row.cell(index);
    const auto value = parse_decimal_comma(cell);
    if (!value) {
        throw InputError({file, row.line}, "column " + quote(name),
                         cell.empty() ? "the cell is empty" : quote(cell) + " is not a number");
    }
    marks.see(cell, file, row.line);
    return *value;
}

Column read_column(const std::vector<Row>& rows, std::size_t index, const std::string& name, const std::string& file,
                   DecimalMarks& marks) {
    Column column{name, {}};
    for (const Row& row : rows) {
        column.values.push_back(read_number(row, index, name, file, marks));
    }
    return column;
}

/// One name over rows such as "0,85" can only be one column with decimal commas.
bool is_one_column_of_decimal_commas(const std::vector<Row>& rows, std::size_t header) {
    const auto digits = [](std::string_view cell) { return cell.find_first_not_of("0123456789") == std::string::npos; };
    return rows[header].cells.size() == 1 &&
           std::all_of(rows.begin() + static_cast<std::ptrdiff_t>(header) + 1, rows.end(), [&](const Row& row) {
               return row.cells.size() <= 2 && digits(row.cell(1)) && row.cell(0).find('.') == std::string::npos;
           });
}

struct Sheet {
    char separator = ',';
    Row header;
    std::vector<Row> rows;
    bool is_one_column = false;
};

Sheet split_sheet(std::string_view text, const std::string& file) {
    const char separator = find_separator(text);
    std::vector<Row> rows = split_rows(text, separator);
    const bool is_one_column = separator == ',' && is_one_column_of_decimal_commas(rows, find_header(rows, file));
    if (is_one_column) {
        rows = split_rows(text, ';');
    }
    const std::size_t header_index = find_header(rows, file);
    Row header = rows[header_index];
    rows.erase(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(header_index) + 1);
    return {separator, std::move(header), std::move(rows), is_one_column};
}

} // namespace

Table parse_table(std::string_view text, const std::string& file) {
    constexpr std::size_t max_columns = 1024;
    const Sheet sheet = split_sheet(text, file);
    const char separator = sheet.separator;
    const Row& header = sheet.header;
    const std::vector<Row>& rows = sheet.rows;
    if (header.cells.size() > max_columns) {
        throw InputError({file, header.line}, "",
                         fmt::format("the table is over the limit of {} columns", max_columns));
    }
    check_widths(rows, header, separator, file);

    Table table;
    table.header_line = header.line;
    DecimalMarks marks;
    for (std::size_t index = 0; index < header.cells.size(); ++index) {
        const std::string name = lower(header.cells[index]);
        const auto every_cell = [&](auto test) {
            return std::ranges::all_of(rows, [&](const Row& row) { return test(row.cell(index)); });
        };
        if (is_remark_name(name) || (name.empty() && every_cell([](std::string_view cell) { return cell.empty(); }))) {
            continue;
        }
        if (is_time_name(name) || (name.empty() && index == 0) || every_cell(is_date_or_time)) {
            continue; // It only labels the rows.
        }
        if (name.empty()) {
            throw InputError({file, header.line}, "", fmt::format("column {} has no name", index + 1));
        }
        if (std::ranges::count(table.columns, name, &Column::name) > 0) {
            throw InputError({file, header.line}, "",
                             "two columns are named " + quote(name) +
                                 "; the names must be the last row above the numbers, with no row of units");
        }
        table.columns.push_back(read_column(rows, index, name, file, marks));
    }
    marks.check(separator);
    if (table.columns.empty()) {
        throw InputError({file, header.line}, "", "the table has only times and no column of values");
    }
    std::ranges::transform(rows, std::back_inserter(table.lines), &Row::line);
    return table;
}

Table read_table(const std::filesystem::path& path) {
    return parse_table(read_text(path), path.string());
}

struct TableStream::State {
    explicit State(const std::filesystem::path& path) : file(path.string()), lines(path) {}

    std::string file;
    TextStream lines;
    Sheet sheet; ///< With the rows of one block of lines.
    std::vector<std::string> names;
    int next_line = 1;
    std::size_t next_row = 0;
    DecimalMarks marks;

    const Row& row() const { return sheet.rows[next_row - 1]; }
    void take(const std::string& text) {
        check_widths(sheet.rows, sheet.header, sheet.separator, file);
        const auto count = std::ranges::count(text, '\n');
        next_line = static_cast<int>(std::min<std::int64_t>(next_line + count, 2'000'000'000));
        next_row = 0;
    }
};

TableStream::TableStream(const std::filesystem::path& path) : state_(std::make_unique<State>(path)) {
    const std::string text = state_->lines.next_lines();
    state_->sheet = split_sheet(text, state_->file);
    state_->take(text);
    for (const std::string& cell : state_->sheet.header.cells) {
        state_->names.push_back(lower(cell));
    }
}

TableStream::~TableStream() = default;

const std::vector<std::string>& TableStream::names() const {
    return state_->names;
}

Origin TableStream::header() const {
    return {state_->file, state_->sheet.header.line};
}

bool TableStream::is_label(std::size_t column) const {
    const std::string& name = state_->names[column];
    return name.empty() || is_time_name(name) || is_remark_name(name);
}

bool TableStream::next_row() {
    State& state = *state_;
    while (state.next_row == state.sheet.rows.size()) {
        const std::string text = state.lines.next_lines();
        if (text.empty()) {
            state.marks.check(state.sheet.separator);
            return false;
        }
        state.sheet.rows = split_rows(text, state.sheet.is_one_column ? ';' : state.sheet.separator, state.next_line);
        state.take(text);
    }
    ++state.next_row;
    for (std::size_t column = 1; column < state.names.size(); ++column) {
        if (state.names[column].empty() && !cell(column).empty()) {
            throw InputError(header(), "", fmt::format("column {} has no name", column + 1));
        }
    }
    return true;
}

Origin TableStream::origin() const {
    return {state_->file, state_->row().line};
}

std::string_view TableStream::cell(std::size_t column) const {
    return state_->row().cell(column);
}

double TableStream::number(std::size_t column) {
    return read_number(state_->row(), column, state_->names[column], state_->file, state_->marks);
}

} // namespace voltcone::text
