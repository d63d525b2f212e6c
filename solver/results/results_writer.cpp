#include "solver/results/results_writer.hpp"

#include "solver/results/file_layout.hpp"
#include "solver/results/schedule_datasets.hpp"
#include "solver/results/stored_run.hpp"

#include <fmt/core.h>

namespace voltcone {

namespace fs = std::filesystem;

CaseRange cases_of(const PreparedStudy& prepared, const std::optional<Shard>& shard) {
    const Shard share = shard.value_or(Shard());
    const std::int64_t scenarios = prepared.scenario_count();
    return {share.start(scenarios) * prepared.steps(), share.size(scenarios) * prepared.steps()};
}

void clear_leftovers(const OutputFile& output, const WriterOptions& options) {
    if (fs::exists(ChunkFolder::path_for(output.path()))) {
        const ChunkFolder folder(output.path(), options.fingerprint + shard_line(options.shard), options.leftovers,
                                 false);
    }
}

ResultsWriter::ResultsWriter(OutputFile output, Job job, const PreparedStudy& prepared, std::string_view backend,
                             WriterOptions options)
    : output_(std::move(output)), job_(job), prepared_(prepared), backend_(backend), options_(std::move(options)),
      cases_(cases_of(prepared, options_.shard)), columns_(columns_of(job, prepared)),
      // A lone case is not worth a folder that the user must clear.
      folder_(output_.regular_path(), options_.fingerprint + shard_line(options_.shard), options_.leftovers,
              !options_.fingerprint.empty() && prepared.case_count() > 1),
      missing_(folder_.find_missing(cases_)) {
    require_disk_space();
}

void ResultsWriter::require_disk_space() const {
    double per_case = 0;
    for (const Column& column : columns_) {
        per_case += static_cast<double>(column.width) * hdf5::size_of(column.dataset->type);
    }
    const double bytes = per_case * static_cast<double>(cases_.count);
    const double needed = 2 * bytes - per_case * static_cast<double>(folder_.saved_cases());
    std::error_code unknown;
    const fs::space_info space = fs::space(folder_.path(), unknown);
    if (!unknown && space.capacity > 0 && needed > static_cast<double>(space.available)) {
        throw std::runtime_error(fmt::format(
            "{}: not enough disk space: the results take {:.3g} GB, and {:.3g} GB must be free to save and join them, "
            "but {:.3g} GB are",
            output_.path().string(), bytes / 1e9, needed / 1e9, static_cast<double>(space.available) / 1e9));
    }
}

void ResultsWriter::store(const Chunk& chunk) const {
    folder_.save(chunk.range(), chunk.to_bytes());
}

Summary ResultsWriter::join(hdf5::File& file) const {
    Tally tally(job_, prepared_);
    std::int64_t next = cases_.first;
    const auto require_at = [&](std::int64_t number) {
        if (number != next) {
            throw std::runtime_error(folder_.path().string() + ": the chunk files do not hold every case once");
        }
    };
    folder_.for_each_chunk([&](CaseRange range) {
        require_at(range.first);
        const Chunk chunk = Chunk::from_bytes(columns_, folder_.load(range));
        const std::int64_t row = range.first - cases_.first;
        chunk.write(file, cases_.first);
        chunk.envelope().join(file, row);
        write_scenarios(file, job_, row / prepared_.steps(), tally.add(chunk));
        next = range.end();
    });
    require_at(cases_.end());
    return tally.summary();
}

Summary ResultsWriter::finish(const robust::CommonSchedule& schedule) const {
    const fs::path draft = folder_.draft("joined");
    hdf5::File file = hdf5::File::create(draft);
    lay_out_results(file, job_, prepared_, backend_, cases_);
    write_identity(file, options_.fingerprint, options_.shard, prepared_.scenario_count());
    Summary summary = join(file);
    write_summary(file, summary);
    if (!schedule.empty()) {
        write_schedule(file, prepared_, schedule);
    }
    file.close();
    folder_.publish(draft, output_);
    return summary;
}

} // namespace voltcone
