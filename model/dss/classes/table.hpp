// Makes a class of the language from a draft type and a table of its properties.
//
// A draft derives from feeder::Element, and from Wired if it carries current. It has a `class_name` and may have:
//   start(Circuit&)              on creation
//   finish(Circuit&)             after each line that edits it
//   copy(const Draft&, Session&) for like=, where OpenDSS does not simply copy all but the name and buses
//   on(Event, Circuit&)
//   adopt(const Feeder&, int)    to take over what the controls have moved
//   emit(Assembly&)              to add itself to the feeder
#pragma once

#include "model/dss/circuit.hpp"
#include "model/dss/classes/classes.hpp"
#include "model/dss/limits.hpp"
#include "model/text/words.hpp"

#include <deque>

namespace voltcone::dss {

template <class Draft>
struct Property {
    std::string_view names;                      ///< Several neighbours that act alike are split by blanks.
    void (*set)(Draft&, const Value&) = nullptr; ///< Null if it has no bearing on a power flow.
};

template <class Draft>
using Table = std::vector<Property<Draft>>;

template <class Draft>
class ClassOf final : public ElementClass {
  public:
    /// The table is given in parts, so that classes can share some.
    explicit ClassOf(std::initializer_list<Table<Draft>> parts) : ElementClass(Draft::class_name) {
        for (const Table<Draft>& part : parts) {
            for (const Property<Draft>& property : part) {
                for (std::string_view names = property.names; !names.empty();) {
                    properties_.push_back(text::take_until(names, ' '));
                    setters_.push_back(property.set);
                }
            }
        }
    }

    Draft& operator[](int object) { return drafts_[object]; }

    Wired* wiring([[maybe_unused]] int object) override {
        if constexpr (std::derived_from<Draft, Wired>) {
            return &drafts_[object];
        }
        return nullptr;
    }

    void notify([[maybe_unused]] Event event, [[maybe_unused]] Circuit& circuit) override {
        if constexpr (requires { &Draft::on; }) {
            for (Draft& draft : drafts_) {
                draft.on(event, circuit);
            }
        }
    }

    void adopt([[maybe_unused]] const Feeder& settled) override {
        if constexpr (requires { &Draft::adopt; }) {
            for (int object = 0; object < size(); ++object) {
                drafts_[object].adopt(settled, object);
            }
        }
    }

  private:
    feeder::Element& add([[maybe_unused]] Circuit& circuit) override {
        Draft& draft = drafts_.emplace_back();
        if constexpr (std::derived_from<Draft, Wired>) {
            draft.base_hz = circuit.defaults.base_hz;
        }
        if constexpr (requires { &Draft::start; }) {
            draft.start(circuit);
        }
        return draft;
    }

    void set(int object, std::size_t property, const Value& value) override {
        if (setters_[property] != nullptr) {
            setters_[property](drafts_[object], value);
        }
    }

    void finish([[maybe_unused]] int object, [[maybe_unused]] Circuit& circuit) override {
        if constexpr (requires { &Draft::finish; }) {
            drafts_[object].finish(circuit);
        }
    }

    void emit([[maybe_unused]] int object, [[maybe_unused]] Assembly& assembly) override {
        if constexpr (requires { &Draft::emit; }) {
            drafts_[object].emit(assembly);
        }
    }

    std::deque<Draft> drafts_; ///< A deque, since objects point at each other.
    std::vector<void (*)(Draft&, const Value&)> setters_;
};

template <class Draft>
void add_class(Classes& classes, std::initializer_list<Table<Draft>> parts) {
    classes.push_back(std::make_unique<ClassOf<Draft>>(parts));
}

template <class Draft>
ClassOf<Draft>& class_of(const Circuit& circuit) {
    return static_cast<ClassOf<Draft>&>(circuit.of(Draft::class_name));
}

/// The object that the value names.
template <class Draft>
Draft& named(const Value& value) {
    ClassOf<Draft>& type = class_of<Draft>(value.circuit());
    return type[type.require(value.text(), value.session())];
}

/// The index of the object that the value names, unless it is "none".
inline feeder::Reference reference(const Value& value, std::string_view class_name) {
    return value.is_none() ? feeder::Reference()
                           : value.circuit().of(class_name).require(value.text(), value.session());
}

/// Copies all but what makes an object itself: its name, origin and buses.
template <class Draft>
void copy_settings(Draft& draft, const Draft& other) {
    Draft copy = other;
    static_cast<feeder::Element&>(copy) = {draft.name, draft.origin};
    if constexpr (std::derived_from<Draft, Wired>) {
        draft.ends.resize(copy.ends.size());
        copy.ends = draft.ends;
    }
    // Member by member, so that the name stays where messages point at it.
    draft = copy;
}

/// The setters that the tables share.
namespace set {

template <auto member>
constexpr auto number = [](auto& draft, const Value& value) { draft.*member = value.number(); };

template <auto member>
constexpr auto positive = [](auto& draft, const Value& value) { draft.*member = value.positive(); };

template <auto member>
constexpr auto not_negative = [](auto& draft, const Value& value) { draft.*member = value.not_negative(); };

template <auto member>
constexpr auto flag = [](auto& draft, const Value& value) { draft.*member = value.boolean(); };

template <auto member, int least, int most>
constexpr auto integer = [](auto& draft, const Value& value) { draft.*member = value.integer(least, most); };

template <auto member>
constexpr auto curve = [](auto& draft, const Value& value) { draft.*member = reference(value, "xycurve"); };

template <auto member>
constexpr auto shape = [](auto& draft, const Value& value) { draft.shapes.*member = reference(value, "loadshape"); };

/// For the classes in which the daily shape stands in for a yearly one that is not given.
inline constexpr auto daily_and_yearly = [](auto& draft, const Value& value) {
    draft.shapes.daily = reference(value, "loadshape");
    draft.shapes.yearly = draft.shapes.yearly ? draft.shapes.yearly : draft.shapes.daily;
};

template <std::size_t end>
constexpr auto bus = [](auto& draft, const Value& value) { value.circuit().connect(draft.ends[end], value.text()); };

inline constexpr auto phases = [](auto& draft, const Value& value) {
    draft.phases = value.integer(1, limits::conductors);
};

inline constexpr auto connection = [](auto& draft, const Value& value) {
    draft.connection = value.is_delta() ? feeder::Connection::delta : feeder::Connection::wye;
};

inline constexpr auto base_frequency = [](auto& draft, const Value& value) { draft.base_hz = value.positive(); };

inline constexpr auto enabled = [](auto& draft, const Value& value) { draft.enabled = value.boolean(); };

inline constexpr auto like = []<class Draft>(Draft& draft, const Value& value) {
    if constexpr (requires { &Draft::copy; }) {
        draft.copy(named<Draft>(value), value.session());
    } else {
        copy_settings(draft, named<Draft>(value));
    }
};

/// For a property that would change the power flow in a way that is not modelled.
inline constexpr auto unsupported = [](auto& /*draft*/, const Value& value) {
    if (!value.is_none()) {
        value.fail("this property is not supported, and the power flow would be wrong without it");
    }
};

} // namespace set

/// The properties with which the class of every circuit element ends.
template <class Draft>
Table<Draft> element_tail() {
    if constexpr (std::derived_from<Draft, Wired>) {
        return {{"basefreq", set::base_frequency}, {"enabled", set::enabled}, {"like", set::like}};
    } else {
        return {{"basefreq"}, {"enabled", set::enabled}, {"like", set::like}};
    }
}

} // namespace voltcone::dss
