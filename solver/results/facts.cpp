#include "solver/results/facts.hpp"

#include <numeric>

namespace voltcone {
namespace {

using hdf5::Type;

void add_scale(hdf5::File& file, const std::string& name, Type type, std::int64_t size) {
    file.add_dataset(name, type, {size});
    file.make_scale(name);
    file.set_attribute(name, "units", "1");
}

} // namespace

void declare(hdf5::File& file, const std::string& name, const std::string& units, const std::string& description,
             Type type, const std::vector<std::string>& dimensions) {
    hdf5::Shape shape;
    for (const std::string& dimension : dimensions) {
        shape.push_back(file.shape(dimension).front());
    }
    file.add_dataset(name, type, shape);
    file.set_attribute(name, "units", units);
    file.set_attribute(name, "long_name", description);
    for (int axis = 0; axis < std::ssize(dimensions); ++axis) {
        file.attach_scale(name, axis, dimensions[axis]);
    }
}

void add_named_dimension(hdf5::File& file, const std::string& name, const std::vector<std::string>& labels) {
    add_scale(file, name, Type::text, std::ssize(labels));
    file.write(name, labels);
}

/// Written a piece at a time, so that memory does not grow with the number of scenarios.
void add_numbered_dimension(hdf5::File& file, const std::string& name, std::int64_t size, std::int64_t start) {
    constexpr std::int64_t piece = 1 << 16;
    add_scale(file, name, Type::int64, size);
    for (std::int64_t first = 0; first < size; first += piece) {
        std::vector<double> numbers(std::min(piece, size - first));
        std::iota(numbers.begin(), numbers.end(), static_cast<double>(start + first));
        file.write(name, first, numbers);
    }
}

} // namespace voltcone
