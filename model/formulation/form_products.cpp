#include "model/formulation/form_products.hpp"

#include "model/probes.hpp"

#include <algorithm>
#include <set>

namespace voltcone {
namespace {

class Placer {
  public:
    Placer(const Network& network, const std::vector<Section>& sections, const std::vector<Span>& voltages)
        : network_(network), sections_(sections), voltages_(voltages), conductors_(source_conductors(network)) {}

    /// Tries the sections of the probes' nodes, from the deepest up.
    std::vector<Product> products(const Probe& first, const Probe& second, Complex weight) const {
        std::set<int, std::greater<>> candidates;
        for (const Probe* probe : {&first, &second}) {
            for (const auto& [node, factor] : probe->weights) {
                candidates.insert(voltages_[node].section);
            }
            if (probe->source_conductor != none) {
                candidates.insert(voltages_[conductors_[probe->source_conductor].node].section);
            }
        }
        for (const int section : candidates) {
            std::vector<Product> found;
            const std::vector<Span> parts = spread(second, section);
            for (const Span& part : parts) {
                if (const std::vector<Span> left = spread(first, part.section); left.size() == 1) {
                    found.push_back({part.section, left.front().form, part.form, weight});
                }
            }
            if (!found.empty() && found.size() == parts.size()) {
                return found;
            }
        }
        return {};
    }

  private:
    /// The part in the section, and then those in its children; none if the probe reaches farther.
    std::vector<Span> spread(const Probe& probe, int s) const {
        if (probe.source_conductor != none) {
            return source_current(probe.source_conductor, s);
        }
        const Section& section = sections_[s];
        std::vector<Span> parts{{s, Form::Zero(section.size())}};
        bool floats = false;
        for (const auto& [node, weight] : probe.weights) {
            const Span& own = voltages_[node];
            const auto fed = std::ranges::find(section.feeding_nodes, node) - section.feeding_nodes.begin();
            floats = floats || !network_.buses[network_.nodes[node].bus].grounded;
            if (own.section == s || sections_[own.section].parent == s) {
                auto part = std::ranges::find(parts, own.section, &Span::section);
                if (part == parts.end()) {
                    part = parts.insert(part, {own.section, Form::Zero(own.form.size())});
                }
                part->form += weight * own.form;
            } else if (fed < std::ssize(section.feeding_nodes) && !section.feed.row(fed).isZero(0)) {
                parts.front().form += weight * section.feed.row(fed);
            } else {
                return {};
            }
        }
        if (floats && parts.size() > 1) { // A child does not have its parent's common mode.
            return {};
        }
        for (std::size_t k = 1; k < parts.size(); ++k) {
            move_inputs_up(parts[k], parts.front());
        }
        return parts;
    }

    /// Large weights on the two ends of a short line then cancel here, and not among the program's rows.
    void move_inputs_up(Span& child, Span& parent) const {
        const std::vector<int>& inputs = sections_[child.section].inputs;
        for (int k = 0; k < std::ssize(inputs); ++k) {
            parent.form += child.form(k) * sections_[parent.section].voltage.row(inputs[k]);
            child.form(k) = 0;
        }
    }

    /// A section knows only what all the sources at a node deliver together.
    std::vector<Span> source_current(int conductor, int s) const {
        const int node = conductors_[conductor].node;
        const std::vector<int>& nodes = sections_[s].source_nodes;
        const auto place = std::ranges::find(nodes, node) - nodes.begin();
        if (place == std::ssize(nodes) || std::ranges::count(conductors_, node, &SourceConductor::node) > 1) {
            return {};
        }
        return {{s, sections_[s].source_current.row(place)}};
    }

    const Network& network_;
    const std::vector<Section>& sections_;
    const std::vector<Span>& voltages_;
    std::vector<SourceConductor> conductors_;
};

} // namespace

std::vector<Product> form_products(const LimitForm& form, const Network& network, const std::vector<Section>& sections,
                                   const std::vector<Span>& voltages) {
    const Placer placer(network, sections, voltages);
    std::vector<Product> all;
    for (const auto& [first, second, weight] : form.terms) {
        const std::vector<Product> found = placer.products(form.probes[first], form.probes[second], weight);
        if (found.empty()) {
            return {};
        }
        all.insert(all.end(), found.begin(), found.end());
    }
    return all;
}

} // namespace voltcone
