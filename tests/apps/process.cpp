#include "tests/apps/process.hpp"

#include "model/text/text_file.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <stdexcept>
#include <thread>

namespace voltcone::testing {

Process::Process(const std::filesystem::path& folder, const Words& words, const Words& environment,
                 std::uintmax_t most_file_bytes) {
    Words all{"env"};
    all.insert(all.end(), environment.begin(), environment.end());
    all.insert(all.end(), words.begin(), words.end());
    std::vector<char*> arguments;
    for (std::string& word : all) {
        arguments.push_back(word.data());
    }
    arguments.push_back(nullptr);
    const std::filesystem::path out = streams_.write("out", "");
    const std::filesystem::path err = streams_.write("err", "");
    id_ = ::fork();
    if (id_ < 0) {
        throw std::runtime_error("cannot start " + words.front());
    }
    if (id_ == 0) {
        const rlimit limit{most_file_bytes, most_file_bytes};
        if ((most_file_bytes == 0 || ::setrlimit(RLIMIT_FSIZE, &limit) == 0) && ::chdir(folder.c_str()) == 0) {
            ::dup2(::open("/dev/null", O_RDONLY), STDIN_FILENO);
            ::dup2(::open(out.c_str(), O_WRONLY), STDOUT_FILENO);
            ::dup2(::open(err.c_str(), O_WRONLY), STDERR_FILENO);
            ::execvp(arguments.front(), arguments.data());
        }
        ::_exit(127);
    }
}

Process::~Process() {
    signal(SIGTERM);
    signal(SIGCONT);
    reap(0);
}

void Process::reap(int flags) {
    if (int status = 0; !status_ && ::waitpid(id_, &status, flags) == id_) {
        status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    }
}

bool Process::run_until(const std::function<bool()>& condition) {
    while (!status_ && !condition()) {
        std::this_thread::sleep_for(std::chrono::microseconds(500));
        reap(WNOHANG);
    }
    return !status_;
}

void Process::signal(int number) const {
    if (!status_) {
        ::kill(id_, number);
    }
}

Ended Process::wait() {
    reap(0);
    return {status_.value_or(-1), text::read_bytes(streams_.path() / "out"), text::read_bytes(streams_.path() / "err")};
}

} // namespace voltcone::testing
