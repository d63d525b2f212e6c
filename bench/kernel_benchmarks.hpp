// What the Google Benchmark programs share. In each, an item is one lane's share of a call.
#pragma once

#include "kernels/device.hpp"
#include "solver/run/load_study.hpp"

#include <benchmark/benchmark.h>
#include <iostream>
#include <string>
#include <vector>

namespace voltcone {

/// Every instruction set that this processor has, and a GPU if there is one.
inline std::vector<kernels::Backend> all_backends(std::size_t nodes) {
    std::vector<kernels::Backend> backends = kernels::cpu_backends();
    const kernels::OpenDevice gpu = kernels::open_cuda({kernels::bytes_per_node * nodes, 1 << 20});
    if (gpu.backend != nullptr) {
        backends.push_back(*gpu.backend);
    }
    return backends;
}

/// Registers `run(state, backend, arguments...)` as NAME/BACKEND.
template <class Run, class... Arguments>
void add_benchmark(const std::string& name, const kernels::Backend& backend, Run run, Arguments... arguments) {
    const auto counted = [=](benchmark::State& state) {
        run(state, backend, arguments...);
        state.SetItemsProcessed(state.iterations() * backend.width);
    };
    auto* const added = benchmark::RegisterBenchmark((name + "/" + std::string(backend.name)).c_str(), counted);
    if (backend.in_waves) { // A device's time is not the host's.
        added->UseRealTime();
    }
}

/// After Google Benchmark's own flags, the program takes a study or feeder in place of the example.
inline int run_on_study(int argc, char** argv, void (*add_all)(const kernels::Backend&, const PreparedStudy*)) try {
    benchmark::Initialize(&argc, argv);
    PreparedStudy study = load_study(argc > 1 ? argv[1] : "data/ieee123/pv.dss");
    hold_controls(study);
    for (const kernels::Backend& backend : all_backends(study.network().nodes.size())) {
        add_all(backend, &study);
    }
    benchmark::RunSpecifiedBenchmarks();
    return 0;
} catch (const std::exception& error) {
    std::cerr << argv[0] << ": " << error.what() << '\n';
    return 1;
}

} // namespace voltcone
