// SIGTERM and Ctrl-C. What a run has saved is sound at any moment, and one chunk may take longer than a scheduler
// waits. So the process does not finish its work in hand: it tidies up, says how to go on, and ends at once, with 128
// plus the signal's number as a shell would report it.
#pragma once

#include <functional>
#include <string>

namespace voltcone::cli {

/// From now on, with this advice unless an OnStop has better. With none, nothing is printed. Call it once.
void handle_stop_signals(const std::string& advice);

/// While it lives, a stop first calls `tidy` from another thread, and prints the advice that it returns.
class OnStop {
  public:
    explicit OnStop(std::function<std::string()> tidy);
    OnStop(const OnStop&) = delete;
    OnStop& operator=(const OnStop&) = delete;
    /// Never returns if a stop is under way, so what `tidy` uses stays alive.
    ~OnStop();

  private:
    std::function<std::string()> tidy_;
};

} // namespace voltcone::cli
