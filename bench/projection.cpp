// The projection of 6x6 Hermitian matrices on the positive semidefinite cone, on each back end and by LAPACK's zheev.
// All get the same matrices, packed as ADMM holds them. The program fails if a result differs from LAPACK's.
#include "bench/kernel_benchmarks.hpp"
#include "kernels/conic/jobs.hpp"
#include "kernels/lane_array.hpp"

#include <array>
#include <complex>
#include <numbers>
#include <random>

// NOLINTBEGIN(readability-identifier-naming): LAPACKE's names.
#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
// NOLINTEND(readability-identifier-naming)
#include <cblas.h>
#include <lapacke.h>

namespace voltcone {
namespace {

using kernels::Backend;

constexpr int size = 6;
constexpr int entries = size * size;
constexpr int sample_size = 64;
constexpr double agreement = 1e-8;

/// The lower triangle by rows. An entry off the diagonal is its two parts, times sqrt(2).
using Packed = std::array<double, entries>;

constexpr int place(int row, int column) {
    return row * row + 2 * column;
}

/// Near the optimum a block has one positive eigenvalue; far from it, any number.
std::vector<Packed> sample(bool rank_one) {
    std::mt19937 random(1);
    std::normal_distribution<double> noise(0, rank_one ? 0.05 : 1);
    std::vector<Packed> blocks(sample_size);
    for (Packed& block : blocks) {
        for (double& entry : block) {
            entry = noise(random);
        }
        for (int i = 0; rank_one && i < size; ++i) {
            block[place(i, i)] += i == 0 ? 1 : -1;
        }
    }
    return blocks;
}

class LapackProjection {
  public:
    Packed operator()(const Packed& block) {
        for (int i = 0; i < size; ++i) {
            for (int j = 0; j < i; ++j) {
                vectors_[j * size + i] = Complex(block[place(i, j)], block[place(i, j) + 1]) / std::numbers::sqrt2;
            }
            vectors_[i * size + i] = block[place(i, i)];
        }
        if (LAPACKE_zheev_work(LAPACK_COL_MAJOR, 'V', 'L', size, vectors_.data(), size, values_.data(), work_.data(),
                               static_cast<int>(work_.size()), real_work_.data()) != 0) {
            throw std::runtime_error("zheev failed");
        }
        Packed result{};
        for (int k = size - 1; k >= 0 && values_[k] > 0; --k) {
            add_eigenpair(k, result);
        }
        return result;
    }

  private:
    void add_eigenpair(int k, Packed& sum) const {
        for (int i = 0; i < size; ++i) {
            for (int j = 0; j < i; ++j) {
                const Complex entry = vectors_[k * size + i] * std::conj(vectors_[k * size + j]);
                sum[place(i, j)] += std::numbers::sqrt2 * values_[k] * entry.real();
                sum[place(i, j) + 1] += std::numbers::sqrt2 * values_[k] * entry.imag();
            }
            sum[place(i, i)] += values_[k] * std::norm(vectors_[k * size + i]);
        }
    }

    std::array<Complex, entries> vectors_{};
    std::array<double, size> values_{};
    std::array<Complex, 512> work_{}; ///< More than zheev asks for.
    std::array<double, 3 * size - 2> real_work_{};
};

void project_in_lapack(benchmark::State& state, bool rank_one) {
    const std::vector<Packed> blocks = sample(rank_one);
    LapackProjection project;
    while (state.KeepRunningBatch(sample_size)) {
        for (const Packed& block : blocks) {
            benchmark::DoNotOptimize(project(block));
        }
    }
    state.SetItemsProcessed(state.iterations());
}

/// The sample by lane. A back end with more lanes than matrices repeats them.
class LaneProjection {
  public:
    LaneProjection(const Backend& backend, bool rank_one) : backend_(backend), sample_(sample(rank_one)) {
        for (int first = 0; first < sample_size; first += backend.width) {
            blocks_.push_back({.size = size, .offset = static_cast<int>(blocks_.size()) * entries});
        }
        input_ = kernels::LaneArray<double>(blocks_.size() * entries, backend.width);
        for (int at = 0; at < static_cast<int>(input_.size()); ++at) {
            for (int lane = 0; lane < backend.width; ++lane) {
                input_(at, lane) = matrix(at / entries, lane)[at % entries];
            }
        }
    }

    int blocks() const { return static_cast<int>(blocks_.size()); }

    void project() {
        output_ = input_;
        backend_.conic->project_blocks(blocks_.data(), blocks(), output_.data());
    }

    /// The largest difference of any entry from LAPACK's; not a number if any is not.
    double error() {
        project();
        LapackProjection peer;
        double largest = 0;
        for (int item = 0; item < blocks() * backend_.width; ++item) {
            const int block = item / backend_.width;
            const int lane = item % backend_.width;
            const Packed expected = peer(matrix(block, lane));
            for (int at = 0; at < entries; ++at) {
                const double difference = std::abs(output_(block * entries + at, lane) - expected[at]);
                largest = std::isnan(difference) ? difference : std::max(largest, difference);
            }
        }
        return largest;
    }

  private:
    const Packed& matrix(int block, int lane) const { return sample_[(block * backend_.width + lane) % sample_size]; }

    Backend backend_;
    std::vector<Packed> sample_;
    kernels::Buffer<kernels::BlockData> blocks_;
    kernels::LaneArray<double> input_;
    kernels::LaneArray<double> output_;
};

void project_in_lanes(benchmark::State& state, const Backend& backend, bool rank_one) {
    LaneProjection lanes(backend, rank_one);
    const double error = lanes.error();
    if (!(error <= agreement)) {
        throw std::runtime_error("the projection on " + std::string(backend.name) + " differs from LAPACK's");
    }
    while (state.KeepRunningBatch(lanes.blocks())) {
        lanes.project();
    }
    state.counters["error"] = error;
}

} // namespace
} // namespace voltcone

int main(int argc, char** argv) try {
    using namespace voltcone;
    benchmark::Initialize(&argc, argv);
    openblas_set_num_threads(1);
    const std::vector<kernels::Backend> backends = all_backends(sample_size);
    for (const bool rank_one : {true, false}) {
        const std::string name = rank_one ? "project_6x6_rank_one" : "project_6x6_jacobi";
        benchmark::RegisterBenchmark((name + "/zheev").c_str(), project_in_lapack, rank_one);
        for (const kernels::Backend& backend : backends) {
            add_benchmark(name, backend, project_in_lanes, rank_one);
        }
    }
    benchmark::RunSpecifiedBenchmarks();
    return 0;
} catch (const std::exception& error) {
    std::cerr << "projection: " << error.what() << '\n';
    return 1;
}
