#include "solver/results/merge.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <numeric>

namespace voltcone {
namespace {

constexpr std::int64_t values_per_copy = 1 << 20;
constexpr std::int64_t most_named = 50;

std::string scenarios_text(std::int64_t first, std::int64_t end) {
    return end - first == 1 ? fmt::format("scenario {}", first) : fmt::format("scenarios {} to {}", first, end - 1);
}

void require_one_run(const std::vector<StoredRun>& shards) {
    for (const StoredRun& shard : shards) {
        if (!shard.shard) {
            throw InputError({shard.path.string()}, "", "it is not a shard, as it was written without --shard");
        }
        const StoredRun& first = shards.front();
        if (const std::string cause = difference(shard.fingerprint, first.fingerprint); !cause.empty()) {
            throw InputError({shard.path.string()}, "",
                             fmt::format("it is not of the same run as {}: {}", first.path.string(), cause));
        }
    }
}

void require_no_overlap(const std::vector<StoredRun>& shards) {
    for (std::size_t k = 1; k < shards.size(); ++k) {
        const StoredRun& before = shards[k - 1];
        const StoredRun& shard = shards[k];
        const std::int64_t end =
            std::min(before.first_scenario + before.scenarios, shard.first_scenario + shard.scenarios);
        if (shard.first_scenario < end) {
            throw InputError({shard.path.string()}, "",
                             fmt::format("it overlaps {}: both have {}", before.path.string(),
                                         scenarios_text(shard.first_scenario, end)));
        }
    }
}

/// Names the shards of `count` that make up the scenarios, if some do.
std::string gap_text(std::int64_t first, std::int64_t end, std::int64_t count, std::int64_t total) {
    const auto starting_at = [&](std::int64_t scenario) {
        return Shard{(scenario * count + total - 1) / total, count};
    };
    const Shard from = starting_at(first);
    const Shard past = starting_at(end);
    if (from.start(total) != first || past.start(total) != end) {
        return scenarios_text(first, end);
    }
    std::string names = from.name();
    if (past.index - from.index > most_named) {
        names += " to " + Shard{past.index - 1, count}.name();
    } else {
        for (Shard shard{from.index + 1, count}; shard.index < past.index; ++shard.index) {
            names += ", " + shard.name();
        }
    }
    return fmt::format("{} ({})", names, scenarios_text(first, end));
}

void require_all(const std::vector<StoredRun>& shards) {
    const StoredRun& any = shards.front();
    const std::int64_t count = any.shard.value_or(Shard()).count;
    std::string missing;
    std::int64_t next = count == 1 ? any.first_scenario : 0; // The study may have scenarios.only.
    const std::int64_t end = next + any.total_scenarios;
    const auto skip_to = [&](std::int64_t first) {
        if (first > next) {
            missing += (missing.empty() ? "" : "; ") + gap_text(next, first, count, any.total_scenarios);
        }
    };
    for (const StoredRun& shard : shards) {
        skip_to(shard.first_scenario);
        next = shard.first_scenario + shard.scenarios;
    }
    skip_to(end);
    if (!missing.empty()) {
        throw InputError({}, "", "shards are missing: " + missing);
    }
}

std::int64_t size_of(const hdf5::Shape& shape) {
    return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies());
}

void copy_values(const hdf5::File& from, const std::string& name, hdf5::File& to, std::int64_t offset) {
    if (from.type(name) == hdf5::Type::text) {
        to.write(name, from.texts(name));
        return;
    }
    const std::int64_t size = size_of(from.shape(name));
    std::vector<double> values;
    for (std::int64_t first = 0; first < size; first += values_per_copy) {
        values.resize(std::min(values_per_copy, size - first));
        from.read(name, first, values);
        to.write(name, offset + first, values);
    }
}

/// Copies what all shards have alike, and makes room for the datasets by scenario.
class Layout {
  public:
    Layout(const hdf5::File& shard, hdf5::File& merged, std::int64_t scenarios)
        : shard_(shard), merged_(merged), scenarios_(scenarios) {}

    /// With its dimensions, unless the merged file has it already.
    void add(const std::string& name) {
        if (merged_.has(name)) {
            return;
        }
        const bool is_scale = shard_.is_scale(name);
        const std::vector<std::string> dimensions = is_scale ? std::vector{name} : shard_.dimensions(name);
        const bool is_by_scenario = !dimensions.empty() && dimensions.front() == "scenario";
        hdf5::Shape shape = shard_.shape(name);
        if (is_by_scenario) {
            shape.front() = scenarios_;
            by_scenario_.push_back(name);
        }
        merged_.add_dataset(name, shard_.type(name), shape);
        if (is_scale) {
            merged_.make_scale(name);
        }
        for (int axis = 0; !is_scale && axis < std::ssize(dimensions); ++axis) {
            add(dimensions[axis]);
            merged_.attach_scale(name, axis, dimensions[axis]);
        }
        merged_.copy_attributes(shard_, name);
        if (!is_by_scenario) {
            copy_values(shard_, name, merged_, 0);
        }
    }

    const std::vector<std::string>& by_scenario() const { return by_scenario_; }

  private:
    const hdf5::File& shard_;
    hdf5::File& merged_;
    std::int64_t scenarios_;
    std::vector<std::string> by_scenario_;
};

} // namespace

std::vector<StoredRun> read_shards(const std::vector<std::string>& paths) {
    std::vector<StoredRun> shards(paths.size());
    std::ranges::transform(paths, shards.begin(), read_run);
    require_one_run(shards);
    std::ranges::stable_sort(shards, {}, &StoredRun::first_scenario);
    require_no_overlap(shards);
    require_all(shards);
    return shards;
}

Summary merge_shards(std::span<const StoredRun> shards, const Outline& outline, const std::filesystem::path& path) {
    Summary summary = summarise(outline, shards);
    const hdf5::File first = hdf5::File::open(shards.front().path);
    hdf5::File merged = hdf5::File::create(path);
    Layout layout(first, merged, summary.scenarios);
    layout.add("step");
    layout.add("limit");
    write_summary(merged, summary); // Before the rest, so that the first shard's own statistics are not copied.
    for (const std::string& name : first.names()) {
        layout.add(name);
    }
    merged.copy_attributes(first, "/", {shard_attributes.begin(), shard_attributes.end()});

    for (const StoredRun& shard : shards) {
        const hdf5::File file = hdf5::File::open(shard.path);
        const std::int64_t row = shard.first_scenario - shards.front().first_scenario;
        for (const std::string& name : layout.by_scenario()) {
            const std::int64_t width = size_of(merged.shape(name)) / summary.scenarios;
            if (size_of(file.shape(name)) != shard.scenarios * width) {
                throw InputError({shard.path.string()}, name, "it does not have the shape that it has in other shards");
            }
            copy_values(file, name, merged, row * width);
        }
        widen_envelope(merged, file);
    }
    merged.close();
    return summary;
}

} // namespace voltcone
