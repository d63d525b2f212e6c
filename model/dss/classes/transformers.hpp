#pragma once

#include "model/dss/element_class.hpp"

namespace voltcone::dss {

/// What a transformer and its code have in common.
struct TransformerData : feeder::Transformer {
    TransformerData();

    std::size_t active = 0;                   ///< The winding that single values go to.
    std::array<double, 3> named_x{7, 35, 30}; ///< XHL, XHT and XLT.
    bool named_x_pending = false;

    feeder::Winding& winding() { return windings[active]; }
    void finish(Circuit& circuit);
};

struct Transformer : TransformerData, Wired {
    static constexpr std::string_view class_name = "transformer";

    void start(Circuit& /*circuit*/) { ends.resize(2); }
    void copy(const Transformer& other, Session& session);
    void adopt(const Feeder& settled, int index);
    void emit(Assembly& assembly) const;
};

} // namespace voltcone::dss
