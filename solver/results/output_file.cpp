#include "solver/results/output_file.hpp"

#include "model/input_error.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <string>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_to_write(const fs::path& path, int error) {
    throw std::system_error(error, std::generic_category(), path.string());
}

} // namespace

void write_file(const fs::path& path, std::initializer_list<std::string_view> parts) {
    std::FILE* file = std::fopen(path.c_str(), "wb");
    if (file == nullptr) {
        fail_to_write(path, errno);
    }
    const bool is_written = std::ranges::all_of(
        parts, [&](std::string_view part) { return std::fwrite(part.data(), 1, part.size(), file) == part.size(); });
    if (std::fclose(file) != 0 || !is_written) {
        fail_to_write(path, errno);
    }
}

void flush_to_disk(const fs::path& path) {
    const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
    const int error = descriptor < 0 || ::fsync(descriptor) != 0 ? errno : 0;
    ::close(descriptor);
    // Not every file system can, and a folder may be written to without being readable.
    if (error != 0 && error != EINVAL && error != ENOTSUP && error != EACCES) {
        fail_to_write(path, error);
    }
}

OutputFile::OutputFile(const fs::path& path, bool overwrite) : path_(path), overwrite_(overwrite) {
    const auto refuse = [&](const std::string& cause) { throw InputError({path.string()}, "", cause); };
    std::error_code error;
    const fs::file_status status = fs::status(path, error);
    if (fs::is_directory(status) || !path.has_filename()) {
        refuse("the output must be a file, not a folder");
    }
    is_stream_ = fs::is_other(status);
    if (is_stream_) {
        return;
    }
    if (fs::exists(status) && !overwrite) {
        refuse("already exists; --force overwrites it");
    }
    path_ = fs::weakly_canonical(fs::absolute(path), error);
    if (error) {
        refuse(error.message());
    }
    if (!fs::is_directory(path_.parent_path(), error)) {
        refuse("its folder does not exist");
    }
    if (::access(path_.parent_path().c_str(), W_OK | X_OK) != 0) {
        refuse("its folder cannot be written to");
    }
}

const fs::path& OutputFile::regular_path() const {
    if (is_stream_) {
        throw InputError({path_.string()}, "", "results need a regular file, not a device or a pipe");
    }
    return path_;
}

fs::path OutputFile::draft() const {
    return is_stream_ ? path_ : fs::path(path_.string() + "." + std::to_string(::getpid()) + ".tmp");
}

void OutputFile::adopt(const fs::path& finished) const {
    flush_to_disk(finished);
    if (!overwrite_ && fs::exists(path_)) {
        fail_to_write(path_, EEXIST);
    }
    fs::rename(finished, path_);
    flush_to_disk(path_.parent_path());
}

void OutputFile::write(std::string_view text) const {
    if (is_stream_) {
        write_file(path_, {text});
        return;
    }
    try {
        write_file(draft(), {text});
        adopt(draft());
    } catch (...) {
        std::error_code ignored;
        fs::remove(draft(), ignored);
        throw;
    }
}

} // namespace voltcone
