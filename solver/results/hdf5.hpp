// A small owning wrapper over the HDF5 C library. Every call holds one lock, as the library may not be thread-safe.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace voltcone::hdf5 {

class Error : public std::runtime_error {
  public:
    using std::runtime_error::runtime_error;
};

/// How values are stored. In memory, numbers are always doubles.
enum class Type { int8, int32, int64, float32, float64, text };

/// The bytes that a number of this type takes in the file.
int size_of(Type type);

using Shape = std::vector<std::int64_t>;

/// Going by its contents.
bool is_hdf5(const std::filesystem::path& path);

/// Datasets are named by their path, and the root group by "/".
class File {
  public:
    static File create(const std::filesystem::path& path);
    static File open(const std::filesystem::path& path);
    File(const File&) = delete;
    File& operator=(const File&) = delete;
    ~File();

    /// Unlike the destructor, reports a failure to write.
    void close();

    /// Makes the groups on its path too. Its contents are undefined until they are written.
    void add_dataset(const std::string& name, Type type, const Shape& shape);
    /// Makes a one-dimensional dataset the coordinate of a dimension with its name.
    void make_scale(const std::string& name);
    void attach_scale(const std::string& name, int axis, const std::string& scale);

    /// Writes consecutive values, counted in row-major order from `offset`.
    void write(const std::string& name, std::int64_t offset, std::span<const double> values);
    void write(const std::string& name, const std::vector<std::string>& texts);
    void set_attribute(const std::string& object, const std::string& name, const std::string& text);
    void set_attribute(const std::string& object, const std::string& name, Type type, std::span<const double> values);
    /// Gives an object those attributes of its namesake that it lacks, but for `left_out` and its dimensions.
    void copy_attributes(const File& from, const std::string& object, const std::vector<std::string>& left_out = {});

    bool has(const std::string& name) const;
    bool has_attribute(const std::string& object, const std::string& name) const;
    Type type(const std::string& name) const;
    bool is_scale(const std::string& name) const;
    /// The scale of each axis, as attach_scale has named it.
    std::vector<std::string> dimensions(const std::string& name) const;
    /// Of all that the root group holds, in alphabetical order.
    std::vector<std::string> names() const;
    Shape shape(const std::string& name) const;
    void read(const std::string& name, std::int64_t offset, std::span<double> values) const;
    std::vector<double> numbers(const std::string& name) const;
    std::vector<std::string> texts(const std::string& name) const;
    std::string text_attribute(const std::string& object, const std::string& name) const;
    double number_attribute(const std::string& object, const std::string& name) const;

  private:
    File(const std::filesystem::path& path, bool create);
    /// These two need the lock to be held.
    std::int64_t open_dataset(const std::string& name) const;
    bool close_all();

    std::string path_;
    std::int64_t id_ = -1;
    mutable std::map<std::string, std::int64_t> datasets_; ///< Kept open, as opening costs more than a small write.
};

} // namespace voltcone::hdf5
