#include "solver/results/export_csv.hpp"

#include "model/input_error.hpp"
#include "solver/results/csv_cells.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <functional>
#include <memory>
#include <numeric>
#include <system_error>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

constexpr std::int64_t values_per_window = 4096;
constexpr std::size_t bytes_per_write = std::size_t{1} << 16U;

constexpr std::array text_attributes{"feeder_name", "feeder_checksum", "command", "program_version", "backend"};
constexpr std::array number_attributes{"format_version",       "step_minutes",     "shard_index",
                                       "shard_count",          "violation_chance", "violation_chance_low",
                                       "violation_chance_high"};

/// Runs a step that only reads, so that its failure is the input's.
template <class Step>
auto reading(Step step) {
    try {
        return step();
    } catch (const hdf5::Error& error) {
        throw InputError({}, "", std::string(error.what()) + "; expected a results file of solve or flow");
    }
}

/// The cells of a column, read a window at a time.
class Cells {
  public:
    Cells(const hdf5::File& file, const TidyColumn& column)
        : file_(file), column_(column), type_(file.type(column.dataset)) {
        const hdf5::Shape shape = file.shape(column.dataset);
        size_ = std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies());
        for (const std::string& text : type_ == hdf5::Type::text ? file.texts(column.dataset) : column.meanings) {
            texts_.push_back(text_cell(text, Quotes::always));
        }
    }

    std::optional<std::size_t> axis() const { return column_.axis; }

    double number(std::int64_t index) {
        if (index < first_ || index >= first_ + std::ssize(window_)) {
            first_ = index;
            window_.resize(std::min(values_per_window, size_ - index));
            file_.read(column_.dataset, first_, window_);
        }
        return window_[index - first_];
    }

    void append(std::string& line, std::int64_t index) {
        const double value = type_ == hdf5::Type::text ? static_cast<double>(index) : number(index);
        if (texts_.empty()) {
            type_ == hdf5::Type::float32 ? append_number(line, static_cast<float>(value)) : append_number(line, value);
        } else if (value >= 0 && value < static_cast<double>(texts_.size())) {
            line += texts_[static_cast<std::size_t>(value)];
        } else if (value != -1) {
            throw hdf5::Error(column_.dataset + " has a value out of range");
        }
    }

  private:
    const hdf5::File& file_;
    const TidyColumn& column_;
    hdf5::Type type_;
    std::int64_t size_ = 0;
    std::vector<std::string> texts_;
    std::int64_t first_ = 0;
    std::vector<double> window_;
};

/// A file that is written a piece at a time. Throws std::system_error, which names the output and not its draft.
class Draft {
  public:
    explicit Draft(const OutputFile& output) : output_(output), file_(std::fopen(output.draft().c_str(), "wb")) {
        require(file_ != nullptr);
    }

    void put(std::string_view text) { require(std::fwrite(text.data(), 1, text.size(), file_.get()) == text.size()); }

    void finish(std::string_view text) {
        put(text);
        require(std::fclose(file_.release()) == 0);
    }

  private:
    struct Close {
        void operator()(std::FILE* file) const { std::fclose(file); }
    };

    void require(bool has_succeeded) const {
        if (!has_succeeded) {
            throw std::system_error(errno, std::generic_category(), output_.path().string());
        }
    }

    const OutputFile& output_;
    std::unique_ptr<std::FILE, Close> file_;
};

/// Walks through the selected rows of a table. The selection holds indices.
class Rows {
  public:
    Rows(const TidyTable& table, const CaseSelection& selection) : shape_(table.shape) {
        for (const std::string& dimension : table.dimensions) {
            const auto only = dimension == "scenario" ? selection.scenario
                              : dimension == "step"   ? selection.step
                                                      : std::nullopt;
            is_held_.push_back(only.has_value());
            at_.push_back(only.value_or(0));
        }
    }

    /// Along one axis, or in row-major order along them all.
    std::int64_t index(std::optional<std::size_t> axis) const {
        if (axis) {
            return at_[*axis];
        }
        std::int64_t flat = 0;
        for (std::size_t k = 0; k < at_.size(); ++k) {
            flat = flat * shape_[k] + at_[k];
        }
        return flat;
    }

    bool advance() {
        for (std::size_t k = at_.size(); k-- > 0;) {
            if (!is_held_[k]) {
                if (++at_[k] < shape_[k]) {
                    return true;
                }
                at_[k] = 0;
            }
        }
        return false;
    }

  private:
    hdf5::Shape shape_;
    hdf5::Shape at_;
    std::vector<bool> is_held_;
};

void write_table(const hdf5::File& file, const TidyTable& table, const CaseSelection& selection, Draft draft) {
    std::string text;
    std::vector<Cells> columns;
    for (const TidyColumn& column : table.columns) {
        columns.emplace_back(file, column);
        text += text_cell(column.name) + ',';
    }
    text.back() = '\n';
    Rows rows(table, selection);
    do {
        if (table.is_sparse && columns.back().number(rows.index(std::nullopt)) == 0) {
            continue;
        }
        for (Cells& cells : columns) {
            cells.append(text, rows.index(cells.axis()));
            text += ',';
        }
        text.back() = '\n';
        if (text.size() >= bytes_per_write) {
            draft.put(text);
            text.clear();
        }
    } while (rows.advance());
    draft.finish(text);
}

std::string run_table(const hdf5::File& file) {
    std::string header;
    std::string row;
    for (const std::string name : text_attributes) {
        header += name + ',';
        row += text_cell(file.text_attribute("/", name), Quotes::always) + ',';
    }
    for (const std::string name : number_attributes) {
        if (file.has_attribute("/", name)) {
            header += name + ',';
            append_number(row, file.number_attribute("/", name));
            row += ',';
        }
    }
    header.back() = row.back() = '\n';
    return header + row;
}

std::string columns_table(const std::vector<TidyTable>& tables) {
    std::string text = "table,column,dataset,units,description\n";
    for (const TidyTable& table : tables) {
        for (const TidyColumn& column : table.columns) {
            for (const std::string& cell :
                 {table.name, column.name, column.dataset, column.units, column.description}) {
                text += text_cell(cell) + ',';
            }
            text.back() = '\n';
        }
    }
    return text;
}

} // namespace

CsvExport::CsvExport(const fs::path& results, const fs::path& folder, CaseSelection selection, bool overwrite)
    : stored_(reading([&] { return StoredCase(results, selection.scenario, selection.step.value_or(0)); })),
      selection_(selection), tables_(reading([&] { return tidy_tables(stored_.file()); })), folder_(folder) {
    std::error_code error;
    has_made_folder_ = fs::create_directories(folder, error);
    if (error) {
        throw InputError({folder.string()}, "", "cannot make this folder: " + error.message());
    }
    open_outputs(overwrite);
}

void CsvExport::open_outputs(bool overwrite) {
    for (const TidyTable& table : tables_) {
        outputs_.emplace_back(folder_ / (table.name + ".csv"), overwrite);
    }
    outputs_.emplace_back(folder_ / "run.csv", overwrite);
    outputs_.emplace_back(folder_ / "columns.csv", overwrite);
}

void CsvExport::write() const {
    reading([&] {
        CaseSelection indices = selection_;
        if (indices.scenario) {
            indices.scenario = stored_.scenario_index();
        }
        auto output = outputs_.begin();
        for (const TidyTable& table : tables_) {
            write_table(stored_.file(), table, indices, Draft(*output++));
        }
        Draft(*output++).finish(run_table(stored_.file()));
        Draft(*output).finish(columns_table(tables_));
    });
    for (const OutputFile& output : outputs_) {
        if (!output.is_stream()) {
            output.adopt(output.draft());
        }
    }
}

void CsvExport::abandon() const {
    std::error_code ignored;
    for (const OutputFile& output : outputs_) {
        if (!output.is_stream()) {
            fs::remove(output.draft(), ignored);
        }
    }
    if (has_made_folder_) {
        fs::remove(folder_, ignored); // Only if it is empty.
    }
}

std::vector<fs::path> CsvExport::strangers() const {
    std::vector<fs::path> found;
    std::error_code unreadable;
    for (const fs::path& path : fs::directory_iterator(folder_, unreadable)) {
        const std::string name = path.stem().string();
        if (path.extension() == ".csv" && is_table_name(name) &&
            std::ranges::count(tables_, name, &TidyTable::name) == 0) {
            found.push_back(path);
        }
    }
    std::ranges::sort(found);
    return found;
}

} // namespace voltcone
