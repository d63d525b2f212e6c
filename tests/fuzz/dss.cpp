// Any bytes must give a feeder or an InputError.
#include "model/dss/reader.hpp"
#include "tests/fuzz/input_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const voltcone::testing::InputFile file("input.dss");
    try {
        voltcone::read_dss(file.holding(data, size), [](voltcone::Feeder& /*feeder*/) {});
    } catch (const voltcone::InputError&) {
        return 0;
    }
    return 0;
}
