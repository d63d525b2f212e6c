#include "solver/results/hdf5.hpp"

#include <hdf5.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <functional>
#include <mutex>
#include <numeric>
#include <system_error>
#include <utility>

namespace voltcone::hdf5 {
namespace {

static_assert(std::is_same_v<hid_t, std::int64_t>);

std::mutex library_mutex;

/// One use of the library: holds its lock, and turns its failures into exceptions that name the file and object.
class Call {
  public:
    Call(const std::string& file, const std::string& object) : lock_(library_mutex), file_(file), object_(object) {
        // After a failed write, the library's clean-up at exit would flush the broken file again, and crash.
        [[maybe_unused]] static const herr_t once = H5dont_atexit();
        H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
        errno = 0;
    }

    template <class Result>
    Result operator()(Result result) const {
        if (result < 0) {
            fail(errno != 0 ? std::generic_category().message(errno) : library_message());
        }
        return result;
    }

    [[noreturn]] void fail(const std::string& cause) const {
        throw Error(file_ + ": " + (object_.empty() ? "" : object_ + ": ") + cause);
    }

  private:
    static std::string library_message() {
        std::string message = "HDF5 failed";
        const auto keep_innermost = [](unsigned depth, const H5E_error2_t* error, void* target) -> herr_t {
            if (depth == 0 && error->desc != nullptr) {
                *static_cast<std::string*>(target) = error->desc;
            }
            return 0;
        };
        H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &message);
        return message;
    }

    std::lock_guard<std::mutex> lock_;
    const std::string& file_;
    std::string object_;
};

/// Owns an identifier of any kind.
class Handle {
  public:
    explicit Handle(hid_t id) : id_(id) {}
    Handle(const Handle&) = delete;
    Handle& operator=(const Handle&) = delete;
    ~Handle() { H5Idec_ref(id_); }
    operator hid_t() const { return id_; } // NOLINT(google-explicit-constructor)

  private:
    hid_t id_;
};

/// A new identifier, which the caller owns.
hid_t stored_type(Type type) {
    switch (type) {
    case Type::int8:
        return H5Tcopy(H5T_STD_I8LE);
    case Type::int32:
        return H5Tcopy(H5T_STD_I32LE);
    case Type::int64:
        return H5Tcopy(H5T_STD_I64LE);
    case Type::float32:
        return H5Tcopy(H5T_IEEE_F32LE);
    case Type::float64:
        return H5Tcopy(H5T_IEEE_F64LE);
    case Type::text:
        break;
    }
    const hid_t text = H5Tcopy(H5T_C_S1);
    H5Tset_size(text, H5T_VARIABLE);
    H5Tset_cset(text, H5T_CSET_UTF8);
    return text;
}

/// By default, every transfer that converts its values first clears a buffer of a megabyte.
hid_t transfer_properties() {
    static const hid_t properties = [] {
        const hid_t list = H5Pcreate(H5P_DATASET_XFER);
        H5Pset_buffer(list, std::size_t{128} << 10U, nullptr, nullptr);
        return list;
    }();
    return properties;
}

std::vector<hsize_t> extent_of(const Call& call, hid_t space) {
    std::vector<hsize_t> extent(call(H5Sget_simple_extent_ndims(space)));
    call(H5Sget_simple_extent_dims(space, extent.data(), nullptr));
    return extent;
}

struct Box {
    std::vector<hsize_t> start;
    std::vector<hsize_t> count;
    hsize_t size = 0;
};

/// The largest box of at most `most` consecutive values that starts at `offset`.
Box box_at(const std::vector<hsize_t>& extent, hsize_t offset, hsize_t most) {
    Box box{std::vector<hsize_t>(extent.size()), std::vector<hsize_t>(extent.size(), 1), 1};
    bool inner_axes_whole = true;
    for (auto axis = extent.size(); axis-- > 0;) {
        box.start[axis] = offset % extent[axis];
        offset /= extent[axis];
        if (inner_axes_whole) {
            box.count[axis] = std::min(extent[axis] - box.start[axis], most / box.size);
            box.size *= box.count[axis];
            inner_axes_whole = box.count[axis] == extent[axis];
        }
    }
    return box;
}

/// Calls `transfer(memory space, file space, values done)` for each box of a run of consecutive values.
template <class Transfer>
void for_each_box(const Call& call, hid_t dataset, hsize_t offset, hsize_t size, Transfer transfer) {
    const Handle space(call(H5Dget_space(dataset)));
    const std::vector<hsize_t> extent = extent_of(call, space);
    const auto total = static_cast<hsize_t>(call(H5Sget_simple_extent_npoints(space)));
    if (offset > total || size > total - offset) {
        call.fail("the dataset is too short");
    }
    for (hsize_t done = 0; done < size;) {
        const Box box = box_at(extent, offset + done, size - done);
        const Handle memory(call(H5Screate_simple(static_cast<int>(extent.size()), box.count.data(), nullptr)));
        call(H5Sselect_hyperslab(space, H5S_SELECT_SET, box.start.data(), nullptr, box.count.data(), nullptr));
        call(transfer(memory, space, done));
        done += box.size;
    }
}

std::string take_text(char* text) {
    std::string result = text != nullptr ? text : "";
    H5free_memory(text);
    return result;
}

hid_t open_scalar_attribute(const Call& call, hid_t file, const std::string& object, const std::string& name) {
    const Handle attribute(call(H5Aopen_by_name(file, object.c_str(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT)));
    if (H5Sget_simple_extent_npoints(Handle(call(H5Aget_space(attribute)))) != 1) {
        call.fail("expected one value");
    }
    H5Iinc_ref(attribute);
    return attribute;
}

std::vector<std::string> attribute_names(const Call& call, hid_t object) {
    std::vector<std::string> result;
    const auto add = [](hid_t, const char* name, const H5A_info_t*, void* names) -> herr_t {
        static_cast<std::vector<std::string>*>(names)->emplace_back(name);
        return 0;
    };
    call(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &result));
    return result;
}

/// Of one text or of numbers.
void copy_attribute(const Call& call, hid_t from, hid_t to, const std::string& name) {
    const Handle source(call(H5Aopen(from, name.c_str(), H5P_DEFAULT)));
    const Handle type(call(H5Aget_type(source)));
    const Handle space(call(H5Aget_space(source)));
    const Handle copy(call(H5Acreate2(to, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT)));
    const auto count = static_cast<std::size_t>(call(H5Sget_simple_extent_npoints(space)));
    if (H5Tis_variable_str(type) > 0 && count == 1) {
        char* stored = nullptr;
        call(H5Aread(source, type, static_cast<void*>(&stored)));
        const std::string text = take_text(stored);
        const char* pointer = text.c_str();
        call(H5Awrite(copy, type, static_cast<const void*>(&pointer)));
    } else {
        std::vector<double> values(std::max<std::size_t>(count, 1));
        call(H5Aread(source, H5T_NATIVE_DOUBLE, values.data()));
        call(H5Awrite(copy, H5T_NATIVE_DOUBLE, values.data()));
    }
}

} // namespace

int size_of(Type type) {
    return type == Type::int8 ? 1 : type == Type::int32 || type == Type::float32 ? 4 : 8;
}

bool is_hdf5(const std::filesystem::path& path) {
    const std::string name = path.string();
    const Call call(name, "");
    return H5Fis_hdf5(name.c_str()) > 0;
}

File File::create(const std::filesystem::path& path) {
    return {path, true};
}

File File::open(const std::filesystem::path& path) {
    return {path, false};
}

File::File(const std::filesystem::path& path, bool create) : path_(path.string()) {
    const Call call(path_, "");
    const Handle access(call(H5Pcreate(H5P_FILE_ACCESS)));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
    // No file has two writers, and many cluster file systems have no locks.
    call(H5Pset_file_locking(access, false, true));
#endif
    // Without the sieve buffer, a failure to write shows in the call that writes.
    call(H5Pset_sieve_buf_size(access, 0));
    id_ = call(create ? H5Fcreate(path_.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access)
                      : H5Fopen(path_.c_str(), H5F_ACC_RDONLY, access));
}

File::~File() {
    if (id_ >= 0) {
        const Call call(path_, "");
        close_all();
    }
}

void File::close() {
    const Call call(path_, "");
    call(close_all() ? 0 : -1);
}

bool File::close_all() {
    bool succeeded = true;
    for (const auto& [name, dataset] : std::exchange(datasets_, {})) {
        succeeded &= H5Dclose(dataset) >= 0;
    }
    return H5Fclose(std::exchange(id_, -1)) >= 0 && succeeded;
}

hid_t File::open_dataset(const std::string& name) const {
    if (const auto found = datasets_.find(name); found != datasets_.end()) {
        return found->second;
    }
    const hid_t dataset = H5Dopen2(id_, name.c_str(), H5P_DEFAULT);
    return dataset < 0 ? dataset : datasets_[name] = dataset;
}

void File::add_dataset(const std::string& name, Type type, const Shape& shape) {
    const Call call(path_, name);
    const std::vector<hsize_t> extent(shape.begin(), shape.end());
    const Handle space(call(H5Screate_simple(static_cast<int>(extent.size()), extent.data(), nullptr)));
    const Handle links(call(H5Pcreate(H5P_LINK_CREATE)));
    call(H5Pset_create_intermediate_group(links, 1));
    const Handle creation(call(H5Pcreate(H5P_DATASET_CREATE)));
    call(H5Pset_obj_track_times(creation, false));
    const Handle stored(call(stored_type(type)));
    datasets_.emplace(name, call(H5Dcreate2(id_, name.c_str(), stored, space, links, creation, H5P_DEFAULT)));
}

void File::make_scale(const std::string& name) {
    const Call call(path_, name);
    call(H5DSset_scale(call(open_dataset(name)), name.c_str()));
}

void File::attach_scale(const std::string& name, int axis, const std::string& scale) {
    const Call call(path_, name);
    const hid_t dataset = call(open_dataset(name));
    call(H5DSattach_scale(dataset, call(open_dataset(scale)), axis));
    call(H5DSset_label(dataset, axis, scale.c_str()));
}

void File::write(const std::string& name, std::int64_t offset, std::span<const double> values) {
    const Call call(path_, name);
    const hid_t dataset = call(open_dataset(name));
    for_each_box(call, dataset, offset, values.size(), [&](hid_t memory, hid_t space, hsize_t done) {
        return H5Dwrite(dataset, H5T_NATIVE_DOUBLE, memory, space, transfer_properties(), values.data() + done);
    });
}

void File::write(const std::string& name, const std::vector<std::string>& texts) {
    const Call call(path_, name);
    std::vector<const char*> pointers(texts.size());
    std::ranges::transform(texts, pointers.begin(), &std::string::c_str);
    const hid_t dataset = call(open_dataset(name));
    const Handle type(call(stored_type(Type::text)));
    for_each_box(call, dataset, 0, texts.size(), [&](hid_t memory, hid_t space, hsize_t done) {
        return H5Dwrite(dataset, type, memory, space, transfer_properties(), pointers.data() + done);
    });
}

void File::set_attribute(const std::string& object, const std::string& name, const std::string& text) {
    const Call call(path_, name);
    const Handle type(call(stored_type(Type::text)));
    const Handle space(call(H5Screate(H5S_SCALAR)));
    const Handle attribute(
        call(H5Acreate_by_name(id_, object.c_str(), name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)));
    const char* pointer = text.c_str();
    call(H5Awrite(attribute, type, &pointer));
}

void File::set_attribute(const std::string& object, const std::string& name, Type type,
                         std::span<const double> values) {
    const Call call(path_, name);
    const hsize_t size = values.size();
    const Handle stored(call(stored_type(type)));
    const Handle space(call(size == 1 ? H5Screate(H5S_SCALAR) : H5Screate_simple(1, &size, nullptr)));
    const Handle attribute(call(
        H5Acreate_by_name(id_, object.c_str(), name.c_str(), stored, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)));
    call(H5Awrite(attribute, H5T_NATIVE_DOUBLE, values.data()));
}

bool File::has(const std::string& name) const {
    const Call call(path_, name);
    return H5Lexists(id_, name.c_str(), H5P_DEFAULT) > 0;
}

void File::copy_attributes(const File& from, const std::string& object, const std::vector<std::string>& left_out) {
    const Call call(path_, object);
    const Handle source(call(H5Oopen(from.id_, object.c_str(), H5P_DEFAULT)));
    const Handle target(call(H5Oopen(id_, object.c_str(), H5P_DEFAULT)));
    for (const std::string& name : attribute_names(call, source)) {
        const bool is_of_scales = name == "REFERENCE_LIST" || name.starts_with("DIMENSION_");
        if (!is_of_scales && std::ranges::count(left_out, name) == 0 && call(H5Aexists(target, name.c_str())) == 0) {
            copy_attribute(call, source, target, name);
        }
    }
}

bool File::has_attribute(const std::string& object, const std::string& name) const {
    const Call call(path_, name);
    return H5Aexists_by_name(id_, object.c_str(), name.c_str(), H5P_DEFAULT) > 0;
}

Type File::type(const std::string& name) const {
    const Call call(path_, name);
    const Handle stored(call(H5Dget_type(call(open_dataset(name)))));
    const std::size_t size = H5Tget_size(stored);
    switch (H5Tget_class(stored)) {
    case H5T_INTEGER:
        return size == 1 ? Type::int8 : size == 4 ? Type::int32 : Type::int64;
    case H5T_FLOAT:
        return size == 4 ? Type::float32 : Type::float64;
    default:
        return Type::text;
    }
}

bool File::is_scale(const std::string& name) const {
    const Call call(path_, name);
    return call(H5DSis_scale(call(open_dataset(name)))) > 0;
}

std::vector<std::string> File::dimensions(const std::string& name) const {
    std::vector<std::string> labels(shape(name).size());
    const Call call(path_, name);
    for (unsigned axis = 0; axis < labels.size(); ++axis) {
        std::array<char, 256> label{};
        call(H5DSget_label(call(open_dataset(name)), axis, label.data(), label.size() - 1));
        labels[axis] = label.data();
    }
    return labels;
}

std::vector<std::string> File::names() const {
    const Call call(path_, "");
    std::vector<std::string> result;
    const auto add = [](hid_t, const char* name, const H5L_info_t*, void* names) -> herr_t {
        static_cast<std::vector<std::string>*>(names)->emplace_back(name);
        return 0;
    };
    call(H5Literate(id_, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &result));
    return result;
}

Shape File::shape(const std::string& name) const {
    const Call call(path_, name);
    const hid_t dataset = call(open_dataset(name));
    const std::vector<hsize_t> extent = extent_of(call, Handle(call(H5Dget_space(dataset))));
    return {extent.begin(), extent.end()};
}

void File::read(const std::string& name, std::int64_t offset, std::span<double> values) const {
    const Call call(path_, name);
    const hid_t dataset = call(open_dataset(name));
    for_each_box(call, dataset, offset, values.size(), [&](hid_t memory, hid_t space, hsize_t done) {
        return H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, space, transfer_properties(), values.data() + done);
    });
}

std::vector<double> File::numbers(const std::string& name) const {
    const Shape extent = shape(name);
    std::vector<double> values(std::accumulate(extent.begin(), extent.end(), std::size_t{1}, std::multiplies()));
    read(name, 0, values);
    return values;
}

std::vector<std::string> File::texts(const std::string& name) const {
    const Call call(path_, name);
    const hid_t dataset = call(open_dataset(name));
    std::vector<char*> pointers(call(H5Sget_simple_extent_npoints(Handle(call(H5Dget_space(dataset))))));
    if (!pointers.empty()) {
        call(H5Dread(dataset, Handle(call(stored_type(Type::text))), H5S_ALL, H5S_ALL, H5P_DEFAULT, pointers.data()));
    }
    std::vector<std::string> result(pointers.size());
    std::ranges::transform(pointers, result.begin(), take_text);
    return result;
}

std::string File::text_attribute(const std::string& object, const std::string& name) const {
    const Call call(path_, name);
    char* text = nullptr;
    call(H5Aread(Handle(open_scalar_attribute(call, id_, object, name)), Handle(call(stored_type(Type::text))), &text));
    return take_text(text);
}

double File::number_attribute(const std::string& object, const std::string& name) const {
    const Call call(path_, name);
    double value = 0;
    call(H5Aread(Handle(open_scalar_attribute(call, id_, object, name)), H5T_NATIVE_DOUBLE, &value));
    return value;
}

} // namespace voltcone::hdf5
