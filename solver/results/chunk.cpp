#include "solver/results/chunk.hpp"

#include "solver/results/bytes.hpp"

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

/// Calls `use` with a zero of the type that a dataset stores.
template <class Use>
void with_stored_type(hdf5::Type type, Use use) {
    if (type == hdf5::Type::int8) {
        use(std::int8_t{});
    } else if (type == hdf5::Type::int32) {
        use(std::int32_t{});
    } else if (type == hdf5::Type::float32) {
        use(float{});
    } else {
        use(double{});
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

std::size_t Chunk::bytes_held() const {
    std::size_t values = 2 * envelope_.voltage().low.size() + 3 * envelope_.counts().violated.size();
    for (const std::vector<double>& column : values_) {
        values += column.size() + 8; // With the vector and its column.
    }
    return values * sizeof(double);
}

std::string Chunk::to_bytes() const {
    ByteWriter bytes;
    bytes.reserve(bytes_held());
    bytes.put(range_);
    for (std::size_t index = 0; index < columns_.size(); ++index) {
        with_stored_type(columns_[index].dataset->type, [&](auto stored) {
            char* next = bytes.extend(values_[index].size() * sizeof stored);
            for (const double value : values_[index]) {
                stored = static_cast<decltype(stored)>(value);
                std::memcpy(next, &stored, sizeof stored);
                next += sizeof stored;
            }
        });
    }
    envelope_.save(bytes);
    bytes.put(notes_.size());
    for (const auto& [number, text] : notes_) {
        bytes.put(number);
        bytes.put(text);
    }
    return bytes.finish();
}

Chunk Chunk::from_bytes(std::vector<Column> columns, std::string_view bytes) {
    ByteReader reader(bytes);
    Chunk chunk(std::move(columns), reader.get<CaseRange>());
    for (std::size_t index = 0; index < chunk.columns_.size(); ++index) {
        with_stored_type(chunk.columns_[index].dataset->type, [&](auto stored) {
            const char* next = reader.take(chunk.values_[index].size() * sizeof stored);
            for (double& value : chunk.values_[index]) {
                std::memcpy(&stored, next, sizeof stored);
                value = stored;
                next += sizeof stored;
            }
        });
    }
    chunk.envelope_.load(reader);
    for (auto left = reader.get<std::size_t>(); left > 0; --left) {
        const auto number = reader.get<std::int64_t>();
        chunk.note(number, reader.get<std::string>());
    }
    return chunk;
}

} // namespace voltcone
