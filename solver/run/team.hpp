// The processes that share a run. The first, the leader, hands out ranges of cases and takes every finished chunk, so
// only it touches the output. All of them compute.
#pragma once

#include "solver/run/work.hpp"

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone {

/// What the leader does for the others.
struct Service {
    std::function<Offer(Cut)> offer;
    std::function<void(std::string_view)> take; ///< A chunk as bytes.
    std::function<bool()> has_failed;
};

class Team {
  public:
    Team() = default;
    Team(const Team&) = delete;
    Team& operator=(const Team&) = delete;
    virtual ~Team() = default;

    virtual int rank() const = 0;
    virtual int size() const = 0;
    bool is_leader() const { return rank() == 0; }

    /// All must call these two together. One returns what each rank has given, and the other what the leader has.
    virtual std::vector<std::string> gather(const std::string& own) = 0;
    virtual std::string broadcast(std::string own) = 0;

    /// For the leader: returns when all others have left, or the run has failed. It deals with one request at a time,
    /// so a worker gets new cases only when its last chunk is stored.
    virtual void serve(const Service& service) = 0;

    /// For the others, from any thread.
    virtual Offer ask(Cut cut) = 0;
    virtual void send(std::string_view chunk) = 0;
    virtual void leave() = 0;

    /// Ends every process, where the others may be waiting for this one.
    virtual void abort(int status) = 0;
};

} // namespace voltcone
