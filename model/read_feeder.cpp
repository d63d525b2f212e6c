#include "model/read_feeder.hpp"

#include "model/matpower/reader.hpp"
#include "model/text/words.hpp"

namespace voltcone {

Feeder read_feeder(const std::filesystem::path& path, const SettleControls& settle) {
    const std::string extension = text::lower(path.extension().string());
    if (extension == ".m") {
        return read_matpower(path);
    }
    if (extension == ".dss" || extension == ".txt") {
        return read_dss(path, settle);
    }
    throw InputError({path.string(), 0}, "", "a feeder must be an OpenDSS script (.dss) or a MATPOWER case (.m)");
}

} // namespace voltcone
