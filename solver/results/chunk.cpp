#include "solver/results/chunk.hpp"

#include <algorithm>

namespace voltcone {
namespace {

/// Where a topology's items lie on the axis; null if they are the axis.
const std::vector<int>* places_on(Axis axis, const std::optional<Places>& places) {
    return !places                         ? nullptr
           : axis == Axis::node            ? &places->nodes
           : axis == Axis::limit           ? &places->limits
           : axis == Axis::operating_limit ? &places->operating_limits
                                           : nullptr;
}

/// An item that the case's topology lacks has no value, or 0 in a dataset of whole numbers.
void scatter(const Dataset& dataset, const CaseRecord& record, const std::vector<int>& places, std::span<double> row) {
    std::vector<double> own(places.size());
    dataset.fill(record, own);
    const bool is_real = dataset.type == hdf5::Type::float32 || dataset.type == hdf5::Type::float64;
    std::ranges::fill(row, is_real ? no_value : 0);
    for (std::size_t item = 0; item < own.size(); ++item) {
        row[places[item]] = own[item];
    }
}

} // namespace

Chunk::Chunk(std::vector<Column> columns, CaseRange range, Envelope envelope)
    : columns_(std::move(columns)), range_(range), envelope_(std::move(envelope)) {
    values_.reserve(columns_.size());
    for (const Column& column : columns_) {
        values_.emplace_back(range.count * column.width);
    }
}

void Chunk::record(std::int64_t number, const CaseRecord& record) {
    envelope_.record(number - range_.first, record);
    for (std::size_t index = 0; index < columns_.size(); ++index) {
        const auto [dataset, width] = columns_[index];
        const std::span row = std::span(values_[index]).subspan((number - range_.first) * width, width);
        if (!record.result.converged && (dataset->flags & Dataset::of_solution) != 0) {
            std::ranges::fill(row, no_value);
        } else if (dataset->scalar != nullptr) {
            row[0] = dataset->scalar(record);
        } else if (const std::vector<int>* places = places_on(dataset->axis, record.prepared.places)) {
            scatter(*dataset, record, *places, row);
        } else {
            dataset->fill(record, row);
        }
    }
}

std::span<const double> Chunk::values(std::string_view dataset) const {
    const auto found = std::ranges::find(columns_, dataset,
                                         [](const Column& column) -> std::string_view { return column.dataset->name; });
    return found == columns_.end() ? std::span<const double>() : values_[found - columns_.begin()];
}

void Chunk::keep_summary_only() {
    for (auto index = std::ssize(columns_); index-- > 0;) {
        if ((columns_[index].dataset->flags & Dataset::for_summary) == 0) {
            columns_.erase(columns_.begin() + index);
            values_.erase(values_.begin() + index);
        }
    }
}

void Chunk::write(hdf5::File& file, std::int64_t first_case) const {
    for (std::size_t index = 0; index < columns_.size(); ++index) {
        file.write(columns_[index].dataset->name, (range_.first - first_case) * columns_[index].width, values_[index]);
    }
}

void Chunk::read(const hdf5::File& file, std::int64_t first_case) {
    for (std::size_t index = 0; index < columns_.size(); ++index) {
        file.read(columns_[index].dataset->name, (range_.first - first_case) * columns_[index].width, values_[index]);
    }
}

void Chunk::save(const std::filesystem::path& path) const {
    hdf5::File file = hdf5::File::create(path);
    for (const Column& column : columns_) {
        file.add_dataset(column.dataset->name, column.dataset->type, {range_.count, column.width});
    }
    write(file, range_.first);
    envelope_.save(file);
    file.close();
}

void Chunk::load(const std::filesystem::path& path) {
    const hdf5::File file = hdf5::File::open(path);
    read(file, range_.first);
    envelope_.load(file);
}

} // namespace voltcone
