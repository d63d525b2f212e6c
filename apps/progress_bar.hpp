#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace voltcone::cli {

/// One line on standard error, if that is a terminal, which is erased at the end.
class ProgressBar {
  public:
    ProgressBar(std::int64_t total, bool wanted);
    ProgressBar(const ProgressBar&) = delete;
    ProgressBar& operator=(const ProgressBar&) = delete;
    ~ProgressBar();

    void show(std::int64_t done);
    /// Replaces the bar with a few words.
    void say(const std::string& text) const;

  private:
    using Clock = std::chrono::steady_clock;

    std::int64_t total_;
    bool is_visible_;
    Clock::time_point start_ = Clock::now();
    Clock::time_point last_shown_ = start_;
};

} // namespace voltcone::cli
