// The folder OUT.h5.parts, in which a run saves each finished chunk as a file named after its cases.
//
// A file is written under another name and renamed, so a kill leaves none half done. It is sealed together with the
// run's fingerprint and its own name, so one that a power cut has damaged, or that is another run's, is never trusted.
// That is why chunks need not wait for the disk.
#pragma once

#include "solver/results/chunk.hpp"
#include "solver/results/output_file.hpp"

#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <string>

namespace voltcone {

/// What becomes of the chunks that an earlier run has saved.
enum class Leftovers { discard, refuse, resume };

class ChunkFolder {
  public:
    /// Throws InputError if a live run has the folder, or if it has chunks that are not to be discarded and cannot be
    /// resumed. Without `is_kept`, the folder never outlives this object.
    ChunkFolder(const std::filesystem::path& output, std::string fingerprint, Leftovers leftovers, bool is_kept);
    ChunkFolder(const ChunkFolder&) = delete;
    ChunkFolder& operator=(const ChunkFolder&) = delete;
    /// Removes the folder, unless it holds work that a later run can use.
    ~ChunkFolder();

    static std::filesystem::path path_for(const std::filesystem::path& output) { return output.string() + ".parts"; }
    const std::filesystem::path& path() const { return path_; }
    /// A name for a file in the making, which is removed if it is left.
    std::filesystem::path draft(const std::string& name) const;

    /// Reads every chunk, removes the damaged ones, and returns the parts of `cases` that none holds.
    std::vector<CaseRange> find_missing(CaseRange cases);
    std::int64_t saved_cases() const;

    /// Safe to call from several threads at once.
    void save(CaseRange range, std::string_view bytes);
    /// Throws if the file is damaged.
    std::string load(CaseRange range) const;
    /// In the order of their first cases, in constant memory.
    void for_each_chunk(const std::function<void(CaseRange)>& visit) const;

    /// What the run has found before its first chunk, such as a robust schedule.
    void save_finding(std::string_view bytes);
    std::optional<std::string> load_finding() const;

    /// Makes a finished draft the output, after which the chunks are of no more use.
    void publish(const std::filesystem::path& finished, const OutputFile& output);

    /// For a process that is about to end while its threads still work: tidies up as the destructor would, and holds
    /// up any thread that goes on to save. Returns the number of cases that it has had.
    std::int64_t abandon();

  private:
    void take_over(const std::string& output, Leftovers leftovers);
    void save_file(const std::string& name, std::string_view bytes, std::int64_t cases);
    std::optional<std::string> load_file(const std::string& name) const;
    bool has_work() const;
    void remove_files(bool drafts_only) const;
    void tidy() const;

    std::filesystem::path path_;
    std::string fingerprint_;
    int lock_ = -1;

    mutable std::mutex mutex_;
    bool is_kept_;
    std::int64_t saved_cases_ = 0;
};

} // namespace voltcone
