// Any bytes must give a feeder or an InputError.
#include "model/matpower/reader.hpp"
#include "tests/fuzz/input_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const voltcone::testing::InputFile file("input.m");
    try {
        voltcone::read_matpower(file.holding(data, size));
    } catch (const voltcone::InputError&) {
        return 0;
    }
    return 0;
}
