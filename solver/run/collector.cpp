#include "solver/run/collector.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace voltcone {
namespace {

constexpr std::int64_t max_chunk_cases = 512;
constexpr std::int64_t bytes_per_thread = 48 << 20;
constexpr std::int64_t bytes_for_all_threads = 192 << 20;
constexpr std::size_t max_notes = 10;

/// For a case's input, its result, its rows and at most a row of the envelope.
std::int64_t bytes_per_case(const Network& network, const std::vector<Column>& columns) {
    std::size_t bytes = 2 * sizeof(Complex) * (network.nodes.size() + network.devices.size());
    bytes += 2 * sizeof(double) * network.nodes.size();
    for (const Column& column : columns) {
        bytes += sizeof(double) * column.width;
    }
    return static_cast<std::int64_t>(bytes);
}

} // namespace

Collector::Collector(Job job, const PreparedStudy& prepared, const RunOptions& options)
    : job_(job), prepared_(prepared), options_(options), columns_(columns_of(job, prepared, !options.store)),
      tally_(job, prepared) {}

std::int64_t Collector::chunk_size(std::int64_t open_at_once) const {
    const std::int64_t threads = options_.threads;
    const std::int64_t lanes = 2 * static_cast<std::int64_t>(options_.backend->width);
    const std::int64_t bytes = std::min(bytes_per_thread, bytes_for_all_threads / threads) / open_at_once;
    const std::int64_t fitting = bytes / bytes_per_case(prepared_.network(), columns_) / lanes * lanes;
    const std::int64_t most = std::max(lanes, std::min(fitting, max_chunk_cases));
    const std::int64_t rounds = divide_up(prepared_.case_count(), threads * most);
    const std::int64_t even_share = divide_up(prepared_.case_count(), threads * rounds);
    return rounds == 1 ? even_share : divide_up(even_share, lanes) * lanes;
}

OpenChunk Collector::open(CaseRange range) const {
    return {Chunk(columns_, range, Envelope(job_, prepared_, range.count)), {}};
}

void Collector::submit(OpenChunk finished) {
    if (options_.store) {
        options_.store(finished.chunk);
        finished.chunk.keep_summary_only();
    }
    const CaseRange range = finished.chunk.range();
    const std::lock_guard lock(mutex_);
    waiting_.emplace(range.first, std::move(finished));
    while (!waiting_.empty() && waiting_.begin()->first == next_case_) {
        tally_in_order(waiting_.extract(waiting_.begin()).mapped());
    }
    finished_cases_ += range.count;
    if (options_.progress) {
        options_.progress(finished_cases_);
    }
}

void Collector::tally_in_order(const OpenChunk& finished) {
    tally_.add(finished.chunk);
    next_case_ = finished.chunk.range().end();
    result_.note_count += std::ssize(finished.notes);
    for (const auto& [number, note] : finished.notes) {
        if (result_.notes.size() < max_notes) {
            const std::int64_t steps = prepared_.steps();
            const std::int64_t scenario = prepared_.first_scenario() + number / steps;
            result_.notes.push_back(prepared_.total_scenarios() * steps == 1
                                        ? note
                                        : fmt::format("scenario {}, step {}: {}", scenario, number % steps, note));
        }
    }
}

RunResult Collector::result() const {
    RunResult result = result_;
    result.summary = tally_.summary();
    return result;
}

} // namespace voltcone
