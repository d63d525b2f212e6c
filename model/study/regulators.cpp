#include "model/study/regulators.hpp"

#include "model/study/selection.hpp"
#include "model/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <numeric>

namespace voltcone {
namespace {

const feeder::Transformer& transformer_of(const Tap& tap, const Feeder& feeder) {
    return *std::ranges::find(feeder.transformers, tap.transformer, &feeder::Transformer::name);
}

/// The same text for the units of one bank: those that name it, or else that join the same buses.
std::string bank_of(const feeder::Transformer& transformer) {
    std::string key = text::lower(transformer.bank);
    for (const auto& winding : transformer.windings) {
        key += transformer.bank.empty() ? fmt::format(" {}", winding.terminal.bus) : "";
    }
    return key;
}

void check_range(const Regulator& regulator, const Feeder& feeder, const Network& network) {
    const feeder::Transformer& first = transformer_of(network.taps[regulator.taps.front()], feeder);
    if (regulator.min_ratio <= 0) {
        throw InputError(
            first.origin, "transformer." + first.name,
            "its tap reaches zero, and cannot be optimised; give it a positive range, or fixed = true, in a "
            "[[regulator]] table");
    }
    if (regulator.min_ratio > regulator.max_ratio) {
        throw InputError(first.origin, "transformer." + first.name,
                         "no ratio lies within its own range, that of its [[regulator]] table and those of the "
                         "regulators that are ganged with it");
    }
}

} // namespace

std::vector<bool> taps_named_by(const RegulatorTable& table, const Feeder& feeder, const Network& network) {
    std::vector<std::string> names;
    for (const Tap& tap : network.taps) {
        const std::string& bank = transformer_of(tap, feeder).bank;
        names.push_back(tap.transformer);
        names.push_back(bank.empty() ? tap.transformer : text::lower(bank));
    }
    // A transformer's own name goes first, as a bank is often named after its first unit.
    std::vector<bool> chosen(network.taps.size());
    for (const std::string& pattern : table.name) {
        const std::vector<bool> found = select_names({pattern}, names, table.origin, "regulating transformer or bank");
        bool names_unit = false;
        for (std::size_t tap = 0; tap < chosen.size(); ++tap) {
            names_unit = names_unit || found[2 * tap];
        }
        for (std::size_t tap = 0; tap < chosen.size(); ++tap) {
            chosen[tap] = chosen[tap] || found[2 * tap + (names_unit ? 0 : 1)];
        }
    }
    return chosen;
}

std::vector<Regulator> movable_regulators(const Study& study, const Feeder& feeder, const Network& network) {
    std::vector<Tap> taps = network.taps;
    std::vector<int> groups(taps.size());
    std::iota(groups.begin(), groups.end(), 0);
    if (study.controls.ganged) {
        std::map<std::string, int> banks;
        for (std::size_t tap = 0; tap < taps.size(); ++tap) {
            groups[tap] = banks.emplace(bank_of(transformer_of(taps[tap], feeder)), groups[tap]).first->second;
        }
    }
    std::vector<bool> fixed(taps.size(), study.controls.taps == TapMode::fixed);
    for (const RegulatorTable& table : study.regulator) {
        const std::vector<bool> chosen = taps_named_by(table, feeder, network);
        if (table.ganged) {
            join_groups(groups, chosen);
        }
        for (std::size_t tap = 0; tap < taps.size(); ++tap) {
            if (chosen[tap]) {
                fixed[tap] = fixed[tap] || table.fixed;
                if (table.range != any_ratio) {
                    taps[tap].min_ratio = std::max(taps[tap].min_ratio, table.range.low);
                    taps[tap].max_ratio = std::min(taps[tap].max_ratio, table.range.high);
                }
            }
        }
    }
    std::vector<Regulator> regulators;
    std::map<int, std::size_t> places;
    for (int tap = 0; tap < std::ssize(taps); ++tap) {
        if (fixed[tap]) {
            continue;
        }
        const auto [place, is_new] = places.emplace(groups[tap], regulators.size());
        Regulator& regulator =
            is_new ? regulators.emplace_back(Regulator{{}, -infinity, infinity}) : regulators[place->second];
        regulator.taps.push_back(tap);
        regulator.min_ratio = std::max(regulator.min_ratio, taps[tap].min_ratio);
        regulator.max_ratio = std::min(regulator.max_ratio, taps[tap].max_ratio);
    }
    for (const Regulator& regulator : regulators) {
        check_range(regulator, feeder, network);
    }
    return regulators;
}

void align_taps(const std::vector<Regulator>& regulators, Settings& settings) {
    for (const Regulator& regulator : regulators) {
        double mean = 0;
        for (const int tap : regulator.taps) {
            mean += settings.ratios[tap] / static_cast<double>(regulator.taps.size());
        }
        for (const int tap : regulator.taps) {
            settings.ratios[tap] = std::clamp(mean, regulator.min_ratio, regulator.max_ratio);
        }
    }
}

} // namespace voltcone
