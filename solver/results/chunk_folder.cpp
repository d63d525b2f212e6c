#include "solver/results/chunk_folder.hpp"

#include "model/text/text_file.hpp"
#include "solver/results/fingerprint.hpp"
#include "solver/results/sealed_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

/// Of all the files that a run makes. Whatever else a user has put in the folder is left alone.
constexpr std::string_view prefix = "cases-";
constexpr const char* fingerprint_name = "cases-fingerprint";
constexpr const char* finding_name = "cases-finding";
constexpr std::string_view draft_suffix = ".tmp";
constexpr std::size_t chunks_per_listing = std::size_t{1} << 17U;

std::string chunk_name(const CaseRange& range) {
    return fmt::format("{}{:011}+{}", prefix, range.first, range.count);
}

std::optional<CaseRange> parse_chunk_name(const std::string& name) {
    CaseRange range;
    const char* end = name.data() + name.size();
    const char* plus = std::from_chars(name.data() + std::min(name.size(), prefix.size()), end, range.first).ptr;
    std::from_chars(plus == end ? end : plus + 1, end, range.count);
    const bool is_sane = range.first >= 0 && range.count > 0 && std::max(range.first, range.count) <= max_cases;
    return is_sane && name == chunk_name(range) ? std::optional(range) : std::nullopt;
}

/// The first chunks_per_listing of those that come after one, in order.
std::vector<CaseRange> list_after(const fs::path& folder, CaseRange last) {
    const auto order = [](const CaseRange& range) { return std::pair(range.first, range.count); };
    std::vector<CaseRange> ranges;
    const auto keep_first = [&] {
        std::ranges::sort(ranges, {}, order);
        ranges.resize(std::min(ranges.size(), chunks_per_listing));
    };
    for (const auto& entry : fs::directory_iterator(folder)) {
        if (const auto range = parse_chunk_name(entry.path().filename().string());
            range && order(*range) > order(last)) {
            ranges.push_back(*range);
        }
        if (ranges.size() == 2 * chunks_per_listing) {
            keep_first();
        }
    }
    keep_first();
    return ranges;
}

} // namespace

ChunkFolder::ChunkFolder(const fs::path& output, std::string fingerprint, Leftovers leftovers, bool is_kept)
    : path_(path_for(output)), fingerprint_(std::move(fingerprint)), is_kept_(is_kept) {
    fs::create_directory(path_);
    lock_ = ::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    try {
        // The lock dies with its process. Any other failure means a file system without locks.
        if (::flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
            throw InputError({output.string()}, "", "another run is writing this file");
        }
        take_over(output.string(), leftovers);
    } catch (...) {
        ::close(lock_);
        throw;
    }
}

ChunkFolder::~ChunkFolder() {
    tidy();
    ::close(lock_);
}

void ChunkFolder::take_over(const std::string& output, Leftovers leftovers) {
    const bool inherits = leftovers != Leftovers::discard && has_work();
    if (inherits && leftovers == Leftovers::refuse) {
        throw InputError({output}, "",
                         "an unfinished run has saved its work in " + path_.string() +
                             "; --resume completes it, and --force starts afresh");
    }
    const std::optional<std::string> theirs = inherits ? read_sealed(path_ / fingerprint_name, 0) : std::nullopt;
    if (theirs && *theirs != fingerprint_) {
        throw InputError({output}, "",
                         fmt::format("cannot resume the run saved in {}: {}. --force, without --resume, starts afresh",
                                     path_.string(), difference(*theirs, fingerprint_)));
    }
    remove_files(inherits);
    if (is_kept_ && !theirs) {
        try {
            write_sealed(path_ / fingerprint_name, fingerprint_, 0);
            flush_to_disk(path_ / fingerprint_name);
        } catch (...) {
            tidy();
            throw;
        }
    }
}

fs::path ChunkFolder::draft(const std::string& name) const {
    return path_ / fmt::format("{}{}{}", name.starts_with(prefix) ? "" : prefix, name, draft_suffix);
}

bool ChunkFolder::has_work() const {
    std::error_code error;
    for (fs::directory_iterator entry(path_, error); !error && entry != fs::directory_iterator();
         entry.increment(error)) {
        if (const std::string name = entry->path().filename().string();
            name == finding_name || parse_chunk_name(name)) {
            return true;
        }
    }
    return static_cast<bool>(error);
}

void ChunkFolder::remove_files(bool drafts_only) const {
    std::error_code error;
    for (fs::directory_iterator entry(path_, error); !error && entry != fs::directory_iterator();
         entry.increment(error)) {
        const std::string name = entry->path().filename().string();
        if (name.starts_with(prefix) && (drafts_only ? name.ends_with(draft_suffix) : name != fingerprint_name)) {
            ::unlink(entry->path().c_str());
        }
    }
    if (!drafts_only) { // Last, so that chunks which outlast a kill still say whose they are.
        ::unlink((path_ / fingerprint_name).c_str());
    }
}

void ChunkFolder::tidy() const {
    remove_files(is_kept_ && has_work());
    ::rmdir(path_.c_str());
}

void ChunkFolder::for_each_chunk(const std::function<void(CaseRange)>& visit) const {
    for (CaseRange last;;) {
        const std::vector<CaseRange> ranges = list_after(path_, last);
        std::ranges::for_each(ranges, visit);
        if (ranges.size() < chunks_per_listing) {
            return;
        }
        last = ranges.back();
    }
}

std::vector<CaseRange> ChunkFolder::find_missing(CaseRange cases) {
    std::vector<CaseRange> missing;
    std::int64_t next = cases.first;
    const auto skip_to = [&](std::int64_t first) {
        if (first > next) {
            missing.push_back({next, first - next});
        }
    };
    for_each_chunk([&](CaseRange range) {
        if (range.first < next || range.end() > cases.end() || !load_file(chunk_name(range))) {
            fs::remove(path_ / chunk_name(range));
            return;
        }
        skip_to(range.first);
        next = range.end();
        const std::lock_guard lock(mutex_);
        saved_cases_ += range.count;
    });
    skip_to(cases.end());
    return missing;
}

std::int64_t ChunkFolder::saved_cases() const {
    const std::lock_guard lock(mutex_);
    return is_kept_ ? saved_cases_ : 0;
}

void ChunkFolder::save_file(const std::string& name, std::string_view bytes, std::int64_t cases) {
    std::unique_lock lock(mutex_); // So that none is begun after abandon().
    lock.unlock();
    write_sealed(draft(name), bytes, text::checksum(fingerprint_ + name));
    lock.lock();
    fs::rename(draft(name), path_ / name);
    saved_cases_ += cases;
}

std::optional<std::string> ChunkFolder::load_file(const std::string& name) const {
    return read_sealed(path_ / name, text::checksum(fingerprint_ + name));
}

void ChunkFolder::save(CaseRange range, std::string_view bytes) {
    save_file(chunk_name(range), bytes, range.count);
}

std::string ChunkFolder::load(CaseRange range) const {
    std::optional<std::string> bytes = load_file(chunk_name(range));
    if (!bytes) {
        throw std::runtime_error((path_ / chunk_name(range)).string() + ": the file is damaged");
    }
    return std::move(*bytes);
}

void ChunkFolder::save_finding(std::string_view bytes) {
    save_file(finding_name, bytes, 0);
    flush_to_disk(path_ / finding_name);
}

std::optional<std::string> ChunkFolder::load_finding() const {
    return load_file(finding_name);
}

void ChunkFolder::publish(const fs::path& finished, const OutputFile& output) {
    flush_to_disk(finished); // This may take long, and must not hold up abandon().
    const std::lock_guard lock(mutex_);
    output.adopt(finished);
    is_kept_ = false;
}

std::int64_t ChunkFolder::abandon() {
    mutex_.lock();
    tidy();
    return saved_cases_;
}

} // namespace voltcone
