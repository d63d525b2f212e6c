// Any bytes must give a table or an InputError.
#include "model/text/table.hpp"

#include "model/text/text_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    try {
        voltcone::text::parse_table(voltcone::text::decode({data, data + size}), "input.csv");
    } catch (const voltcone::InputError&) {
        return 0;
    }
    return 0;
}
