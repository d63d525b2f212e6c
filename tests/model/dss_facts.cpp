#include "tests/model/dss_facts.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <fstream>
#include <sstream>

namespace voltcone::testing {
namespace {

using Numbers = std::vector<double>;
using Facts = std::map<std::string, Numbers>;

Numbers flat(const ComplexMatrix& matrix) {
    Numbers numbers;
    for (Eigen::Index i = 0; i < matrix.size(); ++i) {
        numbers.insert(numbers.end(), {matrix(i).real(), matrix(i).imag()});
    }
    return numbers;
}

/// Notes how the element is connected, and returns the start of its facts' names.
std::string add_wiring(Facts& facts, const Feeder& feeder, const std::string& kind, const feeder::Element& element,
                       const std::vector<feeder::Terminal>& terminals) {
    std::string name = kind + "." + element.name + ":";
    facts[name + "enabled"] = {element.enabled ? 1.0 : 0.0};
    for (std::size_t end = 0; end < terminals.size(); ++end) {
        const feeder::Terminal& terminal = terminals[end];
        facts[fmt::format("{}{}@{}", name, end + 1, feeder.buses[terminal.bus].name)] = {terminal.nodes.begin(),
                                                                                         terminal.nodes.end()};
        for (int k = 0; k < std::ssize(terminal.nodes); ++k) {
            facts[fmt::format("{}{}open", name, end + 1)].push_back(terminal.is_open(k) ? 1 : 0);
        }
    }
    return name;
}

void add_branches(Facts& facts, const Feeder& feeder) {
    const auto wiring = [&](const std::string& kind, const auto& element) {
        return add_wiring(facts, feeder, kind, element, {element.terminals.begin(), element.terminals.end()});
    };
    for (const feeder::Source& source : feeder.sources) {
        facts[wiring("vsource", source) + "ohms"] = flat(source.ohms);
    }
    for (const feeder::Line& line : feeder.lines) {
        std::string name = wiring("line", line);
        facts[name + "ohms"] = flat(line.series_ohms);
        facts[name + "shunt"] = flat(line.shunt_siemens);
    }
    for (const feeder::Reactor& reactor : feeder.reactors) {
        facts[wiring(reactor.is_fault ? "fault" : "reactor", reactor) + "leg"] = flat(reactor.siemens.col(0));
    }
    for (const feeder::Capacitor& capacitor : feeder.capacitors) {
        ComplexMatrix leg = ComplexMatrix::Zero(capacitor.phases, 1);
        for (const feeder::CapacitorStep& step : capacitor.steps) {
            if (step.closed && capacitor.siemens.size() > 0) {
                leg += capacitor.siemens.col(0);
            } else if (step.closed) {
                leg(0) += 1.0 / (step.series_ohms + Complex(0, -1 / step.siemens));
            }
        }
        facts[wiring("capacitor", capacitor) + "leg"] = flat(leg);
    }
}

void add_transformers(Facts& facts, const Feeder& feeder) {
    for (const feeder::Transformer& unit : feeder.transformers) {
        std::vector<feeder::Terminal> terminals;
        std::ranges::transform(unit.windings, std::back_inserter(terminals), &feeder::Winding::terminal);
        std::string name = add_wiring(facts, feeder, "transformer", unit, terminals);
        for (const feeder::Winding& winding : unit.windings) {
            facts[name + "kvs"].push_back(winding.kv);
            facts[name + "kvas"].push_back(winding.kva);
            facts[name + "taps"].push_back(winding.tap);
            facts[name + "%rs"].push_back(winding.percent_r);
            facts[name + "deltas"].push_back(winding.connection == feeder::Connection::delta ? 1 : 0);
        }
        facts[name + "xscarray"] = unit.percent_x;
        facts[name + "%noloadloss,%imag,ppm_antifloat"] = {unit.percent_no_load_loss, unit.percent_magnetising,
                                                           unit.ppm_antifloat};
    }
}

void add_devices(Facts& facts, const Feeder& feeder) {
    const auto wiring = [&](const std::string& kind, const feeder::Device& device) {
        std::string name = add_wiring(facts, feeder, kind, device, {device.terminal});
        facts[name + "kv,model,vminpu,vmaxpu"] = {device.kv, 1.0 * device.model, device.vmin_pu, device.vmax_pu};
        return name;
    };
    for (const feeder::Load& load : feeder.loads) {
        facts[wiring("load", load) + "kw,kvar"] = {load.kw, load.kvar};
    }
    for (const feeder::Generator& unit : feeder.generators) {
        facts[wiring("generator", unit) + "kw,kvar,kva"] = {unit.kw, unit.kvar, unit.kva};
    }
    for (const feeder::PvSystem& pv : feeder.pv_systems) {
        facts[wiring("pvsystem", pv) + "pmpp,kva,kvarmax,kvarmaxabs"] = {pv.pmpp, pv.kva, pv.kvar_max,
                                                                         pv.kvar_max_absorbed};
    }
    for (const feeder::Storage& unit : feeder.storage) {
        facts[wiring("storage", unit) + "kva,kvarmax,kwrated,kwhstored,%discharge,%charge"] = {
            unit.kva, unit.kvar_max, unit.kw_rated, unit.kwh_stored, unit.percent_discharge, unit.percent_charge};
    }
    for (const feeder::LoadShape& shape : feeder.load_shapes) {
        facts["loadshape." + shape.name + ":mult"] = shape.real;
        facts["loadshape." + shape.name + ":qmult"] = shape.reactive;
        facts["loadshape." + shape.name + ":interval"] = {shape.interval_hours};
    }
}

bool agree(const Numbers& found, const Numbers& expected) {
    double largest = 0;
    for (const double number : expected) {
        largest = std::max(largest, std::abs(number));
    }
    return std::ranges::equal(found, expected, [&](double a, double b) { return std::abs(a - b) <= 1e-7 * largest; });
}

std::string listed(const Numbers& numbers) {
    std::string text;
    for (std::size_t i = 0; i < std::min<std::size_t>(numbers.size(), 8); ++i) {
        text += fmt::format(" {:.9g}", numbers[i]);
    }
    return text;
}

} // namespace

std::vector<std::string> differences(const Feeder& feeder, const std::filesystem::path& facts_file) {
    Facts facts;
    add_branches(facts, feeder);
    add_transformers(facts, feeder);
    add_devices(facts, feeder);
    std::vector<std::string> lines;
    std::ifstream stream(facts_file);
    if (stream.peek() == std::ifstream::traits_type::eof()) {
        return {"no facts in " + facts_file.string()};
    }
    for (std::string line; std::getline(stream, line);) {
        std::istringstream words(line);
        std::string name;
        words >> name;
        const Numbers expected{std::istream_iterator<double>(words), {}};
        if (!agree(facts[name], expected)) {
            lines.push_back(fmt::format("{} is{}, but OpenDSS has{}", name, listed(facts[name]), listed(expected)));
        }
    }
    return lines;
}

} // namespace voltcone::testing
