// A class of the OpenDSS language: its table of properties, and the objects made of it.
//
// While a script runs, an object is a draft: the struct that it becomes in a Feeder, plus whatever OpenDSS remembers
// to give later properties their meaning. Properties act one by one, in the order written.
#pragma once

#include "model/dss/value.hpp"
#include "model/feeder.hpp"

#include <unordered_map>

namespace voltcone::dss {

class Assembly;

/// A terminal as the script gives it.
struct End {
    std::optional<int> bus;        ///< In Circuit::buses.
    std::vector<int> nodes;        ///< Those written.
    std::uint64_t open = 0;        ///< A bit per conductor that was opened by its number.
    std::uint64_t phases_open = 0; ///< The same from opening all the phases, which leaves a neutral closed.
};

/// What the drafts of all elements that carry current have.
struct Wired {
    std::vector<End> ends = std::vector<End>(1);
    bool grounded_end = false; ///< A second end that is not given is ground, at the bus of the first.
    double base_hz = 0;        ///< The frequency at which reactances are given; 0 for that of the solution.
};

/// Moments at which OpenDSS changes objects by itself.
enum class Event {
    admittances_built, ///< By CalcVoltageBases or Solve.
    controls_run,      ///< By Solve.
    controls_reset,    ///< By Reset or Set Mode.
};

/// Finds entries by name, in any letter case.
class NameIndex {
  public:
    std::optional<int> find(std::string_view name) const;
    void add(std::string_view name, int index);

  private:
    struct Hash {
        using is_transparent = void;
        std::size_t operator()(std::string_view name) const noexcept;
    };
    struct Equal {
        using is_transparent = void;
        bool operator()(std::string_view left, std::string_view right) const;
    };
    std::unordered_map<std::string, int, Hash, Equal> indices_;
};

/// The position of `word` among the names, or else of the first that it abbreviates: OpenDSS's rule.
std::optional<std::size_t> find_abbreviated(std::string_view word, const std::vector<std::string_view>& names);

/// "; did you mean ...?" among the same, or nothing.
std::string suggest_among(std::string_view word, const std::vector<std::string_view>& names);

class ElementClass {
  public:
    explicit ElementClass(std::string_view name) : name_(name) {}
    virtual ~ElementClass() = default;
    ElementClass(const ElementClass&) = delete;
    ElementClass& operator=(const ElementClass&) = delete;

    std::string_view name() const { return name_; }
    int size() const { return static_cast<int>(elements_.size()); }
    feeder::Element& element(int object) const { return *elements_[object]; }
    std::optional<int> find(std::string_view object_name) const { return names_.find(object_name); }
    /// As find, but fails if there is none.
    int require(std::string_view object_name, const Session& session) const;
    int create(std::string_view object_name, Circuit& circuit);
    /// Applies the parameters that are left on a line, in order. `first` comes before them, if given.
    void edit(int object, Lexer parameters, Circuit& circuit, std::optional<Parameter> first = {});
    /// Adds every object to the feeder.
    void emit(Assembly& assembly);

    /// Whether an edit can change a power flow.
    virtual bool matters() const { return true; }
    /// Null for a class that carries no current.
    virtual Wired* wiring(int /*object*/) { return nullptr; }
    virtual void notify(Event /*event*/, Circuit& /*circuit*/) {}
    /// Takes over the taps or capacitor states of a feeder made from this circuit.
    virtual void adopt(const Feeder& /*settled*/) {}

  protected:
    virtual feeder::Element& add(Circuit& circuit) = 0;
    virtual void set(int object, std::size_t property, const Value& value) = 0;
    virtual void finish(int /*object*/, Circuit& /*circuit*/) {}
    virtual void emit(int object, Assembly& assembly) = 0;

    std::vector<std::string_view> properties_; ///< In OpenDSS's order, which gives unnamed values their places.
    bool takes_any_property_ = false;          ///< Those that are not listed are passed over.

  private:
    std::optional<std::size_t> find_property(std::string_view name, std::size_t next, const Session& session) const;

    std::string_view name_;
    std::vector<feeder::Element*> elements_;
    NameIndex names_;
};

/// An object of any class.
struct Object {
    ElementClass* type = nullptr;
    int index = 0;

    feeder::Element& element() const { return type->element(index); }
};

} // namespace voltcone::dss
