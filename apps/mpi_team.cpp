// MPI's blocking calls spin, which would take a CPU from the threads that compute. So every wait of unknown length
// polls and sleeps, and a call blocks only while both sides are known to be at it. Calls are made one at a time
// (MPI_THREAD_SERIALIZED), and MPI's default error handler ends the job on any failure.
#include "apps/mpi_team.hpp"

#ifdef VOLTCONE_MPI

#include <mpi.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <mutex>
#include <stdexcept>
#include <thread>

namespace voltcone::cli {
namespace {

constexpr int leader = 0;
constexpr std::size_t most_bytes_per_call = std::size_t{1} << 30U; ///< Counts are ints.

enum Tag { request_tag, reply_tag, bytes_tag };
enum Kind : std::int64_t { wants_cases, has_chunk, is_leaving };

/// A request is its kind and two numbers, and a reply is an Offer.
using Message = std::array<std::int64_t, 3>;
constexpr int message_size = std::tuple_size_v<Message>;

template <class Condition>
void wait_until(Condition holds) {
    constexpr std::chrono::microseconds longest_pause{1000};
    for (std::chrono::microseconds pause{10}; !holds(); pause = std::min(2 * pause, longest_pause)) {
        std::this_thread::sleep_for(pause);
    }
}

bool has_arrived(int source, Tag tag) {
    int has = 0;
    for (int attempt = 0; attempt < 2 && has == 0; ++attempt) { // The first may only fetch what the second finds.
        MPI_Iprobe(source, tag, MPI_COMM_WORLD, &has, MPI_STATUS_IGNORE);
    }
    return has != 0;
}

void meet() {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    wait_until([&] {
        int is_done = 0;
        MPI_Test(&request, &is_done, MPI_STATUS_IGNORE);
        return is_done != 0;
    });
}

void post(const Message& message, int rank, Tag tag) {
    MPI_Send(message.data(), message_size, MPI_INT64_T, rank, tag, MPI_COMM_WORLD);
}

Message exchange(const Message& request) {
    post(request, leader, request_tag);
    wait_until([] { return has_arrived(leader, reply_tag); });
    Message reply{};
    MPI_Recv(reply.data(), message_size, MPI_INT64_T, leader, reply_tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return reply;
}

template <class Transfer>
void in_pieces(std::size_t size, Transfer transfer) {
    for (std::size_t first = 0; first < size; first += most_bytes_per_call) {
        transfer(first, static_cast<int>(std::min(most_bytes_per_call, size - first)));
    }
}

std::string receive_chunk(int rank, std::size_t size) {
    std::string bytes(size, '\0');
    post({}, rank, reply_tag);
    in_pieces(size, [&](std::size_t first, int count) {
        MPI_Recv(bytes.data() + first, count, MPI_BYTE, rank, bytes_tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    });
    return bytes;
}

class MpiTeam final : public Team {
  public:
    MpiTeam() {
        int provided = 0;
        MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
        if (provided < MPI_THREAD_SERIALIZED) {
            throw std::runtime_error("this MPI library cannot be called from threads");
        }
        MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
        MPI_Comm_size(MPI_COMM_WORLD, &size_);
    }

    MpiTeam(const MpiTeam&) = delete;
    MpiTeam& operator=(const MpiTeam&) = delete;

    ~MpiTeam() override {
        meet();
        MPI_Finalize();
    }

    int rank() const override { return rank_; }
    int size() const override { return size_; }

    std::vector<std::string> gather(const std::string& own) override {
        meet();
        const auto own_size = static_cast<int>(own.size());
        std::vector<int> sizes(size_);
        MPI_Allgather(&own_size, 1, MPI_INT, sizes.data(), 1, MPI_INT, MPI_COMM_WORLD);
        std::vector<int> starts{0};
        for (const int size : sizes) {
            starts.push_back(starts.back() + size);
        }
        std::string all(starts.back(), '\0');
        MPI_Allgatherv(own.data(), own_size, MPI_BYTE, all.data(), sizes.data(), starts.data(), MPI_BYTE,
                       MPI_COMM_WORLD);
        std::vector<std::string> parts(size_);
        for (int rank = 0; rank < size_; ++rank) {
            parts[rank] = all.substr(starts[rank], sizes[rank]);
        }
        return parts;
    }

    std::string broadcast(std::string own) override {
        meet();
        std::uint64_t size = own.size();
        MPI_Bcast(&size, 1, MPI_UINT64_T, leader, MPI_COMM_WORLD);
        own.resize(size);
        in_pieces(size, [&](std::size_t first, int count) {
            MPI_Bcast(own.data() + first, count, MPI_BYTE, leader, MPI_COMM_WORLD);
        });
        return own;
    }

    void serve(const Service& service) override {
        for (int working = size_ - 1; working > 0;) {
            wait_until([&] { return service.has_failed() || has_arrived(MPI_ANY_SOURCE, request_tag); });
            if (service.has_failed()) {
                return;
            }
            Message request{};
            MPI_Status from{};
            MPI_Recv(request.data(), message_size, MPI_INT64_T, MPI_ANY_SOURCE, request_tag, MPI_COMM_WORLD, &from);
            if (request[0] == wants_cases) {
                const Offer offer = service.offer({request[1], request[2]});
                post({offer.range.first, offer.range.count, offer.is_over ? 1 : 0}, from.MPI_SOURCE, reply_tag);
            } else if (request[0] == has_chunk) {
                service.take(receive_chunk(from.MPI_SOURCE, request[1]));
            } else {
                --working;
            }
        }
    }

    Offer ask(Cut cut) override {
        const std::lock_guard lock(mutex_);
        const auto [first, count, is_over] = exchange({wants_cases, cut.size, cut.unit});
        return {{first, count}, is_over != 0};
    }

    void send(std::string_view chunk) override {
        const std::lock_guard lock(mutex_);
        exchange({has_chunk, std::ssize(chunk)});
        in_pieces(chunk.size(), [&](std::size_t first, int count) {
            MPI_Send(chunk.data() + first, count, MPI_BYTE, leader, bytes_tag, MPI_COMM_WORLD);
        });
    }

    void leave() override { post({is_leaving}, leader, request_tag); }

    void abort(int status) override { MPI_Abort(MPI_COMM_WORLD, status); }

  private:
    int rank_ = 0;
    int size_ = 1;
    std::mutex mutex_;
};

} // namespace

std::unique_ptr<Team> start_mpi() {
    return std::make_unique<MpiTeam>();
}

} // namespace voltcone::cli

#else

std::unique_ptr<voltcone::Team> voltcone::cli::start_mpi() {
    return nullptr;
}

#endif
