#include "model/dss/reader.hpp"
#include "model/read_feeder.hpp"
#include "tests/model/dss_facts.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"

#include <gtest/gtest.h>

namespace voltcone::testing {
namespace {

using namespace std::string_literals;

const std::string circuit = "New Circuit.c basekv=12.47 bus1=a\n";
const std::string regulated = circuit + "New Transformer.t buses=[a b]\nNew RegControl.r transformer=t winding=2\n";

class Dss : public ::testing::Test {
  protected:
    Feeder read(const std::string& script, const SettleControls& settle = {}) const {
        return read_dss(folder.write("master.dss", script), settle);
    }

    void expect_refusal(const std::string& script, const std::string& part) const {
        EXPECT_TRUE(testing::is_refused([&] { read(script); }, part)) << script;
    }

    ScratchFolder folder;
};

TEST_F(Dss, AgreesWithOpenDssOnEveryElement) {
    for (const std::string name : {"commands", "devices", "geometry", "lines", "sources_and_shunts", "transformers"}) {
        const Feeder feeder = read_feeder(source_file("tests/model/dss/" + name + ".dss"));
        for (const std::string& line : differences(feeder, source_file("tests/model/dss/" + name + ".facts"))) {
            ADD_FAILURE() << name << ": " << line;
        }
    }
}

TEST_F(Dss, ErrorsNameFileLineElementAndCause) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"New Load.l bus1=a\n\n~ kw=ten", "master.dss:4: load.l: kw: 'ten' is not a number"},
        {"New Load.l kwatt=1 ", "load.l: unknown property 'kwatt'"},
        {"New Lod.l", "unknown class 'Lod'; did you mean 'load'?"},
        {"Nwe Load.l", "did you mean 'new'?"},
        {"Set loadmlut=2", "did you mean 'loadmult'?"},
        {"New LineCode.abc1\nNew Line.l a b abc2", "no linecode named 'abc2' has been defined; did you mean 'abc1'?"},
        {"New Load.l bus1=a.x", "not a node's number"},
        {"New Load.l kw=nan", "not a number"},
        {"New Load.l kw=(1 0 /)", "finite"},
        {"New Load.l kw=(2 +)", "reverse Polish"},
        {"New Load.l pf=1.2", "between -1 and 1"},
        {"New Load.l bus1=a pf=0", "master.dss:2: load.l: its power is not finite"},
        {"New Load.l phases=1e9", "from 1 to 32"},
        {"New Load.l bus1=a model=8", "needs ZIPV"},
        {"New Transformer.t wdg=3", "from 1 to 2"},
        {"New Transformer.t buses=[a b kvs=[1 2]", "is it closed?"},
        {"Edit Vsource.source mvasc3=100", "give both MVAsc3 and MVAsc1"},
        {"Edit Vsource.source frequency=50", "DefaultBaseFrequency=50"},
        {"New Line.l a b\nOpen Line.l 3", "line.l: terminal:"},
        {"New LineGeometry.g nconds=2 nphases=1\nNew Line.l a b geometry=g", "conductor 1 has no wire"},
        {"Redirect nowhere.dss", "master.dss:2: cannot find 'nowhere.dss'"},
    };
    for (const auto& [script, part] : cases) {
        expect_refusal(circuit + script, part);
    }
    expect_refusal("", "no circuit");
    expect_refusal("New Line.l a b\n" + circuit, "master.dss:1: no circuit");
}

TEST_F(Dss, RefusesWhatWouldChangeTheFlowAndIsNotModelled) {
    for (const std::string script : {"New AutoTrans.t buses=[a b]", "New StorageController.s", "AllocateLoads",
                                     "MakePosSeq", "Set CktModel=positive", "New Generator.g model=6",
                                     "New InvControl.i mode=dynamicreaccurr", "New PVSystem.p controlmode=gfm"}) {
        expect_refusal(circuit + script, "not supported");
    }
    EXPECT_EQ(read(circuit + "New UPFC.u bus1=a\nDisable UPFC.u").skipped_elements.at("upfc"), 1);
    EXPECT_EQ(read(circuit + "New ExpControl.e\nSet ControlMode=off").skipped_elements.at("expcontrol"), 1);
}

TEST_F(Dss, CountsWhatItSkipsAndNeitherWritesNorRuns) {
    const std::string made = (folder.path() / "made").string();
    const Feeder feeder =
        read(circuit + "New Line.l a b\nNew Monitor.m line.l 1 mode=1\nNew Monitor.n line.l\nNew Fuse.f line.l\n" +
             "New LoadShape.s npts=1 mult=1 action=dblsave\nShow voltages\nExport voltages " + made +
             "\nSave circuit dir=" + made + "\nDOScmd touch " + made);
    EXPECT_EQ(feeder.skipped_elements, (std::map<std::string, int>{{"fuse", 1}, {"monitor", 2}}));
    EXPECT_EQ(feeder.skipped_commands,
              (std::map<std::string, int>{{"doscmd", 1}, {"export", 1}, {"save", 1}, {"show", 1}}));
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
}

TEST_F(Dss, WarnsWhereOpenDssSilentlyDoesNothing) {
    for (const std::string script : {"Edit Load.absent kw=1", "New Line.l a b units=feet", "New LoadShape.s mult=[1 2]",
                                     "New Load.l bus1=a\nNew Load.l", "BusCoords absent.csv"}) {
        EXPECT_EQ(read(circuit + script).warnings.size(), 1U) << script;
    }
}

TEST_F(Dss, FollowsPathsWrittenOnWindows) {
    folder.write("Parts/Lines.DSS", "\xEF\xBB\xBFNew Line.l a b\r\nRedirect ..\\loads\r\n");
    folder.write("loads.dss", "New Load.l bus1=b\0 kw=3"s);
    folder.write("Parts/xy.csv", "bus,x,y\nA, 1.5, 2\n");
    folder.write("Parts/map.csv", "b;48,5;11,25\n");
    const std::string script = circuit + "Compile \"parts\\lines.dss\"\nBusCoords XY.csv\nLatLongCoords map.csv";
    const Feeder feeder = read(script);
    EXPECT_EQ(feeder.loads.at(0).kw, 3);
    EXPECT_EQ(feeder.buses.at(0).position, (std::array{1.5, 2.0}));
    EXPECT_EQ(feeder.buses.at(1).position, (std::array{11.25, 48.5}));
    EXPECT_EQ(feeder.files.size(), 5U);
    folder.write("loads.dss", "New Load.l bus1=b kw=4");
    EXPECT_NE(read(script).checksum, feeder.checksum);
}

TEST_F(Dss, ReadsShapesFromEveryKindOfFile) {
    folder.write("plain.csv", "0.5\n2\n");
    folder.write("saved.csv", "Day one\ntime;load\n00:00;0,5\n\n01:00;2\n");
    folder.write("values.sng", "\0\0\0\x3F\0\0\0\x40"s);
    folder.write("values.dbl", "\0\0\0\0\0\0\xE0\x3F\0\0\0\0\0\0\0\x40"s);
    for (const std::string source : {"csvfile=plain.csv", "csvfile=saved.csv", "mult=[file=plain.csv]",
                                     "sngfile=values.sng", "mult=(dblfile=values.dbl)"}) {
        EXPECT_EQ(read(circuit + "New LoadShape.s npts=5 " + source).load_shapes.at(1).real, (std::vector{0.5, 2.0}))
            << source;
    }
    folder.write("commas.csv", "0,5\n0,75\n");
    expect_refusal(circuit + "New LoadShape.s npts=2 csvfile=commas.csv", "ambiguous");
    folder.write("faulty.csv", "1\nx\n");
    expect_refusal(circuit + "New LoadShape.s npts=2 csvfile=faulty.csv", "line 2: 'x' is not a number");
}

TEST_F(Dss, SettlesASolveOnlyIfSomethingChangesAfterIt) {
    std::vector<double> multipliers;
    const auto settle = [&](Feeder& feeder) {
        multipliers.push_back(feeder.options.load_multiplier);
        feeder.transformers.at(0).windings.at(1).tap = 1.05;
    };
    const auto tap = [&](const std::string& tail) {
        return read(regulated + tail, settle).transformers[0].windings[1].tap;
    };
    EXPECT_EQ(tap("Solve\nShow voltages\nNew Monitor.m\nSet MaxIterations=50"), 1);
    EXPECT_EQ(tap("Set ControlMode=off\nSolve\nSet LoadMult=2"), 1);
    EXPECT_TRUE(multipliers.empty());
    EXPECT_EQ(tap("Solve LoadMult=0.5\nSet LoadMult=2 ControlMode=off"), 1.05);
    EXPECT_EQ(multipliers, std::vector{0.5});
    EXPECT_EQ(tap("Solve\nTransformer.t.tap=0.95"), 0.95);
}

TEST_F(Dss, ABankThatItsControlSwitchedOffNeedsClosingToo) {
    const auto closed = [&](const std::string& tail) {
        const std::string script = "New Capacitor.c bus1=a\nNew CapControl.k capacitor=c type=time\nSolve\n";
        const auto open = [](Feeder& feeder) { feeder.capacitors.at(0).steps.at(0).closed = false; };
        return read(circuit + script + tail, open).capacitors.at(0).steps.at(0).closed;
    };
    EXPECT_FALSE(closed("Capacitor.c.states=[1]"));
    EXPECT_TRUE(closed("Capacitor.c.states=[1]\nClose Capacitor.c"));
}

TEST_F(Dss, ASolveOverTimeDrainsStorage) {
    const Feeder feeder =
        read(circuit + "New Storage.s bus1=a kw=9 %idlingkw=0\nSolve mode=daily number=2\nSet mode=snap");
    EXPECT_NEAR(feeder.storage.at(0).kwh_stored, 50 - 2 * 9 / 0.9, 1e-12);
}

TEST_F(Dss, GrowthCompoundsEachRateUntilTheNext) {
    const Feeder feeder =
        read(circuit + "New GrowthShape.g npts=2 year=[2 5] mult=[1.1 1.5]\nNew Load.l bus1=a growth=g\nSet year=6");
    EXPECT_NEAR(feeder.loads.at(0).growth, 1.9965, 1e-12);
}

TEST_F(Dss, KeepsTheCircuitAsCalcVoltageBasesSawIt) {
    const std::string start = regulated + "SetkVBase a kvll=3\nSet VoltageBases=[12.47]\nCalcV\n";
    EXPECT_EQ(read(start + "New Load.l bus1=b").at_voltage_bases, nullptr);
    const Feeder feeder = read(start + "Vsource.source.pu=1.1\nSetkVBase b kvln=7");
    ASSERT_NE(feeder.at_voltage_bases, nullptr);
    EXPECT_EQ(feeder.at_voltage_bases->sources.at(0).pu, 1);
    EXPECT_EQ(feeder.buses.at(0).base_kv, std::nullopt);
    EXPECT_EQ(feeder.buses.at(1).base_kv, 7);
}

TEST_F(Dss, ReadsOptions) {
    const Feeder feeder = read(circuit + "New Capacitor.c bus1=a kvar=1000 kv=10\nNew Load.l bus1=a\n"
                                         "Set DefaultBaseFreq=50 mode=daily stepsize=15m number=96 year=3");
    EXPECT_EQ(feeder.options.frequency, 50);
    EXPECT_EQ(feeder.options.mode, feeder::Options::Mode::daily);
    EXPECT_EQ(feeder.options.step_seconds, 900);
    EXPECT_EQ(feeder.options.steps, 96);
    EXPECT_NEAR(feeder.capacitors.at(0).steps.at(0).siemens, 0.01, 1e-15);
    EXPECT_NEAR(feeder.loads.at(0).growth, 1.025 * 1.025, 1e-15);
}

TEST_F(Dss, RefusesScriptsThatWouldNotEnd) {
    expect_refusal("Redirect master.dss", "cycle");
    for (int depth = 0; depth < 70; ++depth) {
        folder.write("deep" + std::to_string(depth), "Redirect deep" + std::to_string(depth + 1));
    }
    expect_refusal("Redirect deep0", "deep, which is the limit");
    std::string shapes = circuit;
    for (int shape = 0; shape < 4; ++shape) {
        shapes += "New LoadShape.s" + std::to_string(shape) + " npts=1e7\n";
    }
    expect_refusal(shapes, "limit of work");
    expect_refusal(circuit + "var @a=(@a 1 +)\nNew Load.l kw=@a", "without end");
    expect_refusal(circuit + "BatchEdit Load.((a{99}){99}){99} kw=1", "regular expression");
}

} // namespace
} // namespace voltcone::testing
