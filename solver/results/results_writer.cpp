#include "solver/results/results_writer.hpp"

#include "solver/results/file_layout.hpp"
#include "solver/results/stored_schedule.hpp"
#include "solver/results/tally.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view chunk_prefix = "cases-";

std::string chunk_name(const CaseRange& range) {
    return fmt::format("{}{:011}+{}.h5", chunk_prefix, range.first, range.count);
}

std::optional<CaseRange> parse_chunk_name(const std::string& name) {
    CaseRange range;
    const char* end = name.data() + name.size();
    const char* plus = std::from_chars(name.data() + std::min(name.size(), chunk_prefix.size()), end, range.first).ptr;
    std::from_chars(plus == end ? end : plus + 1, end, range.count);
    return name == chunk_name(range) ? std::optional(range) : std::nullopt;
}

/// Leaves alone whatever else a user has put there.
void remove_chunk_files(const fs::path& folder) {
    std::error_code error;
    for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
         entry.increment(error)) {
        if (entry->path().filename().string().starts_with(chunk_prefix)) {
            fs::remove(entry->path(), error);
        }
    }
}

} // namespace

ResultsWriter::ResultsWriter(OutputFile output, Job job, const PreparedStudy& prepared, std::string_view backend)
    : output_(std::move(output)), job_(job), prepared_(prepared), backend_(backend),
      columns_(columns_of(job, prepared)), folder_(output_.path().string() + ".parts") {
    if (output_.is_stream()) {
        throw InputError({output_.path().string()}, "", "results need a regular file, not a device or a pipe");
    }
    require_disk_space();
    claim_folder();
}

ResultsWriter::~ResultsWriter() {
    remove_chunk_files(folder_);
    ::rmdir(folder_.c_str());
    ::close(folder_lock_);
}

void ResultsWriter::require_disk_space() const {
    double bytes = 0;
    for (const Column& column : columns_) {
        bytes += static_cast<double>(prepared_.case_count()) * static_cast<double>(column.width) *
                 hdf5::size_of(column.dataset->type);
    }
    std::error_code unknown;
    const fs::space_info space = fs::space(folder_.parent_path(), unknown);
    if (!unknown && space.capacity > 0 && 2 * bytes > static_cast<double>(space.available)) {
        throw std::runtime_error(
            fmt::format("{}: the results take {:.3g} GB, and twice that while they are joined, but {:.3g} GB are free",
                        output_.path().string(), bytes / 1e9, static_cast<double>(space.available) / 1e9));
    }
}

void ResultsWriter::claim_folder() {
    fs::create_directory(folder_);
    folder_lock_ = ::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    // The lock dies with its process. Any other failure means a file system without locks.
    if (::flock(folder_lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        ::close(folder_lock_);
        throw InputError({output_.path().string()}, "", "another run is writing this file");
    }
    remove_chunk_files(folder_);
}

void ResultsWriter::store(const Chunk& chunk) const {
    const fs::path path = folder_ / chunk_name(chunk.range());
    const fs::path draft = path.string() + ".tmp";
    chunk.save(draft);
    fs::rename(draft, path);
}

std::vector<CaseRange> ResultsWriter::stored_ranges() const {
    std::vector<CaseRange> ranges;
    for (const auto& entry : fs::directory_iterator(folder_)) {
        if (const auto range = parse_chunk_name(entry.path().filename().string())) {
            ranges.push_back(*range);
        }
    }
    std::ranges::sort(ranges, {}, &CaseRange::first);
    std::int64_t next = 0;
    for (const CaseRange& range : ranges) {
        next = range.first == next ? range.end() : -1;
    }
    if (next != prepared_.case_count()) {
        throw std::runtime_error(folder_.string() + ": the chunk files do not hold every case once");
    }
    return ranges;
}

void ResultsWriter::finish(const robust::CommonSchedule& schedule) const {
    const fs::path draft = folder_ / fmt::format("{}joined.tmp", chunk_prefix);
    hdf5::File file = hdf5::File::create(draft);
    lay_out_results(file, job_, prepared_, backend_);
    Tally tally(job_, prepared_);
    for (const CaseRange& range : stored_ranges()) {
        Chunk chunk(columns_, range);
        chunk.load(folder_ / chunk_name(range));
        chunk.write(file, 0);
        chunk.envelope().join(file, range.first);
        write_scenarios(file, job_, range.first / prepared_.steps(), tally.add(chunk));
    }
    if (const std::optional<MonteCarlo> statistics = tally.summary().monte_carlo) {
        write_monte_carlo(file, job_, *statistics);
    }
    if (!schedule.empty()) {
        write_schedule(file, prepared_, schedule);
    }
    file.close();
    output_.adopt(draft);
}

} // namespace voltcone
