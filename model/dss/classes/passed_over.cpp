// The classes that are not modelled. Their objects are counted, or refused if they would change the power flow.
#include "model/dss/circuit.hpp"
#include "model/dss/classes/classes.hpp"

#include <deque>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

/// When an object of the class would change the power flow.
enum class Effect { never, while_controls_run, always };

class PassedOver final : public ElementClass {
  public:
    PassedOver(std::string_view name, Effect effect) : ElementClass(name), effect_(effect) {
        properties_ = {"enabled"};
        takes_any_property_ = true;
    }

    bool matters() const override { return effect_ != Effect::never; }

  private:
    feeder::Element& add(Circuit& /*circuit*/) override { return objects_.emplace_back(); }

    void set(int object, std::size_t /*property*/, const Value& value) override {
        objects_[object].enabled = value.boolean();
    }

    void emit(int object, Assembly& assembly) override {
        const bool controls_run = assembly.feeder.options.control_mode != feeder::Options::ControlMode::off;
        if (objects_[object].enabled &&
            (effect_ == Effect::always || (effect_ == Effect::while_controls_run && controls_run))) {
            assembly.session().fail(fmt::format("the class {} is not supported, and the power flow would be wrong "
                                                "without it; give it enabled=no to leave it out",
                                                name()));
        }
        ++assembly.feeder.skipped_elements[std::string(name())];
    }

    Effect effect_;
    std::deque<feeder::Element> objects_;
};

} // namespace

void add_passed_over(Classes& classes) {
    const auto add = [&](Effect effect, std::initializer_list<std::string_view> names) {
        for (const std::string_view name : names) {
            classes.push_back(std::make_unique<PassedOver>(name, effect));
        }
    };
    add(Effect::never,
        {"monitor", "energymeter", "sensor", "fmonitor", "spectrum", "tcc_curve", "priceshape", "dynamicexp"});
    add(Effect::while_controls_run,
        {"storagecontroller", "gendispatcher", "expcontrol", "upfccontrol", "espvlcontrol"});
    add(Effect::always, {"autotrans", "upfc", "vccs", "vsconverter", "indmach012", "windgen", "generic5", "gicsource",
                         "gicline", "gictransformer"});
}

} // namespace voltcone::dss
