#include "solver/run/choose_backend.hpp"

#include "kernels/device.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cstdlib>

namespace voltcone {
namespace {

/// In nodes over all cases. A CPU is done with fewer before a GPU has started.
constexpr double least_size_for_a_gpu = 1e6;

std::string_view environment(const char* name) {
    const char* value = std::getenv(name); // NOLINT(concurrency-mt-unsafe): no other thread runs yet
    return value == nullptr ? "" : value;
}

int rank_on_this_machine() {
    for (const char* name : {"OMPI_COMM_WORLD_LOCAL_RANK", "SLURM_LOCALID"}) {
        const std::string_view text = environment(name);
        if (int rank = 0;
            std::from_chars(text.data(), text.data() + text.size(), rank).ec == std::errc() && rank >= 0) {
            return rank;
        }
    }
    return 0;
}

const kernels::Backend& required(const kernels::OpenDevice& device, const char* asked_by) {
    if (device.backend == nullptr) {
        throw InputError({}, asked_by, device.obstacle);
    }
    return *device.backend;
}

const kernels::Backend& on_the_cpu(kernels::DeviceRequest request) {
    const std::string_view wanted = environment("VOLTCONE_CPU");
    if (wanted == "emulated") {
        request = {.warp = 8}; // Idle lanes cost as much here as busy ones.
        return required(kernels::open_emulated(request), "VOLTCONE_CPU");
    }
    std::string known;
    for (const kernels::Backend& backend : kernels::cpu_backends()) {
        const std::string_view instruction_set = backend.name.substr(backend.name.find('-') + 1);
        if (wanted.empty() || instruction_set == wanted) {
            return backend;
        }
        known += fmt::format("{}{}", known.empty() ? "" : ", ", instruction_set);
    }
    throw InputError({}, "VOLTCONE_CPU", fmt::format("this processor runs {}, not {}", known, text::quote(wanted)));
}

} // namespace

// The choice goes by the whole study, so that a shard or a single scenario makes the same one.
const kernels::Backend& choose_backend(const std::string& name, const PreparedStudy& prepared, int threads) {
    const std::size_t nodes = prepared.network().nodes.size();
    const kernels::DeviceRequest request{kernels::bytes_per_node * nodes * prepared.topology_count(),
                                         prepared.case_count(), threads, rank_on_this_machine()};
    if (name == "cuda") {
        return required(kernels::open_cuda(request), "--backend cuda");
    }
    const double size = static_cast<double>(prepared.total_scenarios() * prepared.steps()) * static_cast<double>(nodes);
    if (name == "auto" && size >= least_size_for_a_gpu && environment("VOLTCONE_CPU").empty()) {
        if (const kernels::OpenDevice device = kernels::open_cuda(request); device.backend != nullptr) {
            return *device.backend;
        }
    }
    return on_the_cpu(request);
}

} // namespace voltcone
