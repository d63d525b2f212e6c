#include "apps/progress_bar.hpp"

#include "apps/summary/text_table.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>

namespace voltcone::cli {
namespace {

constexpr int bar_cells = 24;
constexpr std::chrono::milliseconds redraw_interval{100};

std::size_t terminal_columns() {
    winsize size{};
    return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1 ? size.ws_col : 80;
}

std::string bar_text(std::int64_t done, std::int64_t total, double elapsed) {
    const double share = static_cast<double>(done) / static_cast<double>(total);
    const std::string left = done > 0 ? ", " + duration_text(elapsed * (1 - share) / share) + " left" : "";
    return fmt::format("[{:.<{}}] {:3.0f}%  {} of {} cases{}", std::string(std::lround(share * bar_cells), '#'),
                       bar_cells, std::floor(100 * share), done, total, left);
}

} // namespace

ProgressBar::ProgressBar(std::int64_t total, bool wanted)
    : total_(total), is_visible_(wanted && ::isatty(STDERR_FILENO) != 0) {
    say(bar_text(0, total_, 0));
}

ProgressBar::~ProgressBar() {
    say("");
}

void ProgressBar::show(std::int64_t done) {
    if (const auto now = Clock::now(); now - last_shown_ >= redraw_interval) {
        last_shown_ = now;
        say(bar_text(done, total_, std::chrono::duration<double>(now - start_).count()));
    }
}

void ProgressBar::say(const std::string& text) const {
    if (is_visible_) {
        // A line that wraps could not be overwritten.
        std::fputs(("\r" + text.substr(0, terminal_columns() - 1) + "\033[K").c_str(), stderr);
    }
}

} // namespace voltcone::cli
