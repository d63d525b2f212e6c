#include "solver/results/sealed_file.hpp"

#include "solver/results/output_file.hpp"

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <system_error>

namespace voltcone {
namespace {

/// A word at a time, to keep up with the disk. Each step is one to one, so no change of a single word goes unseen.
std::string seal_of(std::string_view bytes, std::uint64_t seed) {
    constexpr std::uint64_t odd = 0x9e3779b97f4a7c15U;
    std::uint64_t sum = seed + bytes.size();
    const auto add = [&](std::size_t first, std::size_t size) {
        std::uint64_t word = 0;
        std::memcpy(&word, bytes.data() + first, size);
        sum = std::rotl((sum ^ word) * odd, 29);
    };
    std::size_t first = 0;
    for (; first + sizeof sum < bytes.size(); first += sizeof sum) {
        add(first, sizeof sum);
    }
    if (first < bytes.size()) {
        add(first, bytes.size() - first);
    }
    std::string seal(sizeof sum, '\0');
    std::memcpy(seal.data(), &sum, sizeof sum);
    return seal;
}

} // namespace

void write_sealed(const std::filesystem::path& path, std::string_view bytes, std::uint64_t seed) {
    write_file(path, {bytes, seal_of(bytes, seed)});
}

std::optional<std::string> read_sealed(const std::filesystem::path& path, std::uint64_t seed) {
    if (!std::filesystem::exists(path)) {
        return std::nullopt;
    }
    std::string bytes(std::filesystem::file_size(path), '\0');
    if (!std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
        throw std::system_error(errno, std::generic_category(), path.string());
    }
    const std::size_t size = bytes.size() - std::min(bytes.size(), sizeof seed);
    if (bytes.substr(size) != seal_of(std::string_view(bytes).substr(0, size), seed)) {
        return std::nullopt;
    }
    bytes.resize(size);
    return bytes;
}

} // namespace voltcone
