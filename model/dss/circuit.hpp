// The circuit that a script is building, and its conversion to a Feeder.
#pragma once

#include "model/dss/element_class.hpp"
#include "model/dss/line_constants.hpp"

#include <memory>

namespace voltcone::dss {

/// The options that shape the feeder without being part of it.
struct Defaults {
    double base_hz = 60;
    EarthModel earth_model = EarthModel::deri;
    int year = 0;
    double percent_growth = 2.5;
    bool allow_duplicates = false;
};

class Circuit {
  public:
    /// Has no source yet, only the load shape "default".
    Circuit(std::string_view name, double hertz, Session& session);

    Feeder header; ///< The feeder without its buses and elements: name, options and voltage bases.
    Defaults defaults;
    std::vector<feeder::Bus> buses; ///< All that were ever named, whether or not anything is still connected to them.

    Session& session() const { return *session_; }
    int size() const { return objects_; }
    void count_object();

    ElementClass* find_class(std::string_view name) const;
    /// As find_class, but fails if there is none.
    ElementClass& of(std::string_view name) const;
    /// The object that "class.name" names. Fails if there is none.
    Object require(std::string_view full_name) const;

    std::optional<int> find_bus(std::string_view name) const { return bus_names_.find(name); }
    /// Puts the end on a bus and nodes such as "650.1.2".
    void connect(End& end, std::string_view written);

    void notify(Event event);
    void adopt(const Feeder& settled);
    Feeder assemble();

  private:
    int name_bus(std::string_view name);
    void complete_ends(const Object& object, std::vector<bool>& used);

    Session* session_;
    std::vector<std::unique_ptr<ElementClass>> classes_;
    NameIndex bus_names_;
    int objects_ = 0;
};

/// A Feeder in the making, which the classes fill.
class Assembly {
  public:
    /// `used` tells which of the circuit's buses belong to the feeder.
    Assembly(Circuit& circuit, const std::vector<bool>& used);

    Feeder feeder;

    Circuit& circuit() const { return *circuit_; }
    Session& session() const { return circuit_->session(); }
    /// The solution's frequency over the one at which the element is given.
    double frequency_ratio(const Wired& wired) const;
    /// Conductors that are not given a node take 1, 2, ... if they are phases, and else ground.
    feeder::Terminal terminal(const End& end, int phases, int conductors) const;
    std::array<feeder::Terminal, 2> terminals(const Wired& wired, int phases, int conductors) const;

  private:
    Circuit* circuit_;
    std::vector<std::optional<int>> bus_indices_;
};

/// The conductors of a delta: one or two phases leave it open, and so need one more.
constexpr int delta_conductors(int phases) {
    return phases <= 2 ? phases + 1 : phases;
}

} // namespace voltcone::dss
