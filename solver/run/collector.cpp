#include "solver/run/collector.hpp"

#include "solver/run/team.hpp"
#include "solver/threads.hpp"

#include <algorithm>
#include <chrono>
#include <thread>

namespace voltcone {
namespace {

constexpr std::int64_t max_chunk_cases = 512;
constexpr std::int64_t bytes_per_thread = 48 << 20;
constexpr std::int64_t bytes_for_all_threads = 192 << 20;
constexpr int widest_register = 16; ///< A back end with more lanes is a device.

/// While a slow chunk keeps more than this waiting to be tallied, no new one is begun.
constexpr std::size_t max_waiting_bytes = 64 << 20;
constexpr std::int64_t max_waiting_per_worker = 2;
constexpr std::chrono::milliseconds pause{2};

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
      workers_(options.threads), work_(options.cases.value_or(std::vector{CaseRange{0, prepared.case_count()}})) {
    cases_ = work_.cases_left();
    if (options.team != nullptr) {
        cases_ = std::stoll(options.team->broadcast(std::to_string(cases_)));
        workers_ = 0;
        for (const std::string& threads : options.team->gather(std::to_string(options.threads))) {
            workers_ += std::stoll(threads);
        }
    }
    cases_ = std::max<std::int64_t>(cases_, 1);
    if (options.summarises && is_leader()) {
        tally_.emplace(job, prepared);
        next_case_ = options.cases ? options.cases->at(0).first : 0;
    }
}

bool Collector::is_leader() const {
    return options_.team == nullptr || options_.team->is_leader();
}

std::int64_t Collector::least_chunk_size() const {
    return options_.backend->width > widest_register ? options_.backend->width : 1;
}

std::int64_t Collector::chunk_size(std::int64_t open_at_once) const {
    // A processor's kernels take two registers of cases in single precision.
    const std::int64_t lanes = least_chunk_size() > 1 ? least_chunk_size() : 2L * options_.backend->width;
    const std::int64_t bytes = std::min(bytes_per_thread, bytes_for_all_threads / options_.threads) / open_at_once;
    const std::int64_t fitting = bytes / bytes_per_case(prepared_.network(), columns_);
    const std::int64_t most = std::max(lanes, std::min(fitting, max_chunk_cases) / lanes * lanes);
    const std::int64_t rounds = divide_up(cases_, workers_ * most);
    const std::int64_t even_share = divide_up(cases_, workers_ * rounds);
    return rounds == 1 ? std::max(even_share, least_chunk_size()) : divide_up(even_share, lanes) * lanes;
}

std::int64_t Collector::chunk_size_in(std::int64_t unit) const {
    return std::max(chunk_size() / unit, divide_up(least_chunk_size(), unit)) * unit;
}

Offer Collector::offer(Cut cut) {
    const std::lock_guard lock(mutex_);
    const bool is_full = waiting_bytes_ > max_waiting_bytes && std::ssize(waiting_) > max_waiting_per_worker * workers_;
    return is_full ? Offer() : work_.take(cut);
}

void Collector::work(Cut cut, const std::function<void(CaseRange)>& task) {
    while (!has_failed_) {
        const Offer next = is_leader() ? offer(cut) : options_.team->ask(cut);
        if (next.is_over) {
            return;
        }
        if (next.range.count > 0) {
            task(next.range);
        } else {
            std::this_thread::sleep_for(pause);
        }
    }
}

RunResult Collector::run(Cut cut, const std::function<void(CaseRange)>& task) {
    const Service service{[this](Cut theirs) { return offer(theirs); },
                          [this](std::string_view bytes) { submit(Chunk::from_bytes(columns_, bytes)); },
                          [this] { return has_failed_.load(); }};
    const int servers = options_.team != nullptr && is_leader() ? 1 : 0;
    const int threads = servers + static_cast<int>(std::min<std::int64_t>(options_.threads, work_.most_ranges(cut)));
    run_tasks(threads, threads, [&](std::int64_t thread) {
        try {
            if (thread < servers) {
                options_.team->serve(service);
            } else {
                work(cut, task);
            }
        } catch (...) {
            has_failed_ = true;
            throw;
        }
    });
    if (!is_leader()) {
        options_.team->leave();
    }
    RunResult result;
    if (tally_) {
        result.summary = tally_->summary();
    }
    return result;
}

Chunk Collector::open(CaseRange range) const {
    return {columns_, range, Envelope(job_, prepared_, range.count)};
}

void Collector::submit(Chunk finished) {
    if (!is_leader()) {
        options_.team->send(finished.to_bytes());
        return;
    }
    if (options_.store) {
        options_.store(finished);
        finished.keep_summary_only();
    }
    const std::lock_guard lock(mutex_);
    finished_cases_ += finished.range().count;
    tally_in_order(std::move(finished));
    if (options_.progress) {
        options_.progress(finished_cases_);
    }
}

void Collector::tally_in_order(Chunk finished) {
    if (!tally_) {
        return;
    }
    const std::int64_t first = finished.range().first;
    waiting_bytes_ += finished.bytes_held();
    waiting_.emplace(first, std::move(finished));
    for (auto next = waiting_.begin(); next != waiting_.end() && next->first == next_case_;
         next = waiting_.erase(next)) {
        tally_->add(next->second);
        next_case_ = next->second.range().end();
        waiting_bytes_ -= next->second.bytes_held();
    }
}

} // namespace voltcone
