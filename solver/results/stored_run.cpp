#include "solver/results/stored_run.hpp"

#include <algorithm>

namespace voltcone {
namespace {

constexpr std::int64_t values_per_piece = 1 << 20;

void set_count(hdf5::File& file, const char* name, std::int64_t count) {
    file.set_attribute("/", name, hdf5::Type::int64, std::array{static_cast<double>(count)});
}

std::int64_t count_of(double value) {
    if (!(value >= 0 && value <= 1e15)) {
        throw hdf5::Error("a count is out of range");
    }
    return static_cast<std::int64_t>(value);
}

std::int64_t get_count(const hdf5::File& file, const char* name) {
    return count_of(file.number_attribute("/", name));
}

void add_cases(Tally& tally, const hdf5::File& file, CaseRange cases) {
    const std::vector<Column> columns = summary_columns_of(file);
    std::int64_t width = 1;
    for (const Column& column : columns) {
        width += column.width;
    }
    const std::int64_t piece = std::max<std::int64_t>(1, values_per_piece / width);
    for (std::int64_t first = cases.first; first < cases.end(); first += piece) {
        // The first piece brings the envelope of them all.
        Chunk chunk(columns, {first, std::min(piece, cases.end() - first)},
                    first == cases.first ? Envelope(file) : Envelope());
        chunk.read(file, cases.first);
        tally.add(chunk);
    }
}

void add_notes(Summary& summary, const hdf5::File& file) {
    if (!file.has_attribute("/", note_attributes[0])) {
        return;
    }
    const std::string lines = file.text_attribute("/", note_attributes[0]);
    for (std::size_t start = 0; start < lines.size() && summary.notes.size() < max_notes;) {
        const std::size_t end = std::min(lines.find('\n', start), lines.size());
        summary.notes.push_back(lines.substr(start, end - start));
        start = end + 1;
    }
    summary.note_count += get_count(file, note_attributes[1]);
}

StoredRun run_of(const std::filesystem::path& path) {
    const hdf5::File file = hdf5::File::open(path);
    StoredRun run;
    run.path = path;
    run.backend = file.text_attribute("/", "backend");
    if (file.has_attribute("/", "fingerprint")) {
        run.fingerprint = file.text_attribute("/", "fingerprint");
    }
    std::array<double, 1> first{};
    file.read("scenario", 0, first);
    run.first_scenario = count_of(first[0]);
    run.total_scenarios = run.scenarios = file.shape("scenario").at(0);
    if (file.has_attribute("/", shard_attributes[0])) {
        const Shard shard{get_count(file, shard_attributes[0]), get_count(file, shard_attributes[1])};
        run.shard = shard;
        run.total_scenarios = get_count(file, shard_attributes[2]);
        if (shard.index >= shard.count || shard.count > run.total_scenarios || run.total_scenarios > max_scenarios ||
            shard.size(run.total_scenarios) != run.scenarios ||
            (shard.count > 1 && shard.start(run.total_scenarios) != run.first_scenario)) {
            throw InputError({path.string()}, "", "it does not hold the scenarios of its shard " + shard.name());
        }
    }
    return run;
}

} // namespace

void write_identity(hdf5::File& file, const std::string& fingerprint, const std::optional<Shard>& shard,
                    std::int64_t total_scenarios) {
    if (!fingerprint.empty()) {
        file.set_attribute("/", "fingerprint", fingerprint);
    }
    if (shard) {
        set_count(file, shard_attributes[0], shard->index);
        set_count(file, shard_attributes[1], shard->count);
        set_count(file, shard_attributes[2], total_scenarios);
    }
}

void write_summary(hdf5::File& file, const Summary& summary) {
    if (summary.monte_carlo) {
        write_monte_carlo(file, summary.job, *summary.monte_carlo);
    }
    if (summary.note_count > 0) {
        std::string lines;
        for (const std::string& note : summary.notes) {
            lines += note + "\n";
        }
        file.set_attribute("/", note_attributes[0], lines);
        set_count(file, note_attributes[1], summary.note_count);
    }
}

StoredRun read_run(const std::filesystem::path& path) {
    try {
        return run_of(path);
    } catch (const hdf5::Error& error) {
        throw InputError({}, "", std::string(error.what()) + "; expected a results file of solve or flow");
    }
}

Summary summarise(const Outline& outline, std::span<const StoredRun> runs) {
    Tally tally(outline);
    Summary noted;
    for (const StoredRun& run : runs) {
        const hdf5::File file = hdf5::File::open(run.path);
        const std::int64_t first = (run.first_scenario - outline.first_scenario) * outline.steps;
        add_cases(tally, file, {first, run.scenarios * outline.steps});
        add_notes(noted, file);
    }
    Summary summary = tally.summary();
    summary.notes = std::move(noted.notes);
    summary.note_count = noted.note_count;
    return summary;
}

} // namespace voltcone
