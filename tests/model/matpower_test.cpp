#include "model/matpower/interpreter.hpp"
#include "model/matpower/reader.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace voltcone::matpower {
namespace {

using Numbers = std::vector<double>;

Value matlab(const std::string& source) {
    return interpret(source, "case.m").variables.at("x").value;
}

using testing::expect_refusal;

TEST(MatpowerLanguage, EvaluatesAsMatlabDoes) {
    struct Example {
        const char* source;
        const char* shape;
        Numbers numbers;
    };
    const std::vector<Example> examples{
        {"x = [6/3 -6/3, 5 - 1, 5-1 +2];", "1x5", {2, -2, 4, 4, 2}},
        {"a = 3; x = [a (2) (1 -2) a' -a']", "1x5", {3, 2, -1, 3, -3}},
        {"x = [-2^2, 2^-1, 2^3^2, 1+2*3, 8/4/2, - -1, ~0]", "1x7", {-4, 0.5, 64, 7, 1, 1, 1}},
        {"x = [.5 1. 1e3 2E-1 6./[2 3] 2.^[1 2]]", "1x8", {0.5, 1, 1000, 0.2, 3, 2, 2, 4}},
        {"x = [ % it's a comment ]\r\n1 2\r\n% 9 9\r\n3 ... more\r\n -4;\r\n\r\n];", "2x2", {1, 2, 3, -4}},
        {"x = 1;\n%{\nx = 2;\n %{\n %}\nx = 3;\n%}\n%{ not a block\nx = x + 4;", "1x1", {5}},
        {"x = [1 2...\n3]", "1x3", {1, 2, 3}},
        {"x = [1:3; 6:-2:2]'", "3x2", {1, 6, 2, 4, 3, 2}},
        {"x = [[1; 2] [3 4; 5 6]; 7 8 9]", "3x3", {1, 3, 4, 2, 5, 6, 7, 8, 9}},
        {"x = [1 2; 3 4] .* [10; 100]", "2x2", {10, 20, 300, 400}},
        {"a = [1 2; 3 4]; x = [a(2) a(end) a(end, 1) a(1, end - 1:end)]", "1x5", {3, 4, 3, 1, 2}},
        {"a = [1 2; 3 4]; b = [5 6]; x = [a(:); b(:)]", "6x1", {1, 3, 2, 4, 5, 6}},
        {"x = [1 2 3; 4 5 6]; x(:, [1, 3]) = x(:, [3 1]) * 2;", "2x3", {6, 2, 2, 12, 5, 8}},
        {"x = [1 0; 2 5]; x(x(:, 2) == 0 & x(:, 1) < 2, 2) = 7;", "2x2", {1, 7, 2, 5}},
        {"x = [1 2]; x(end + 1, :) = [3 4]; x(1, 3) = 5;", "2x3", {1, 2, 5, 3, 4, 0}},
        {"x = [1 2; 3 4; 5 6]; x(2, :) = []; x(:, 1) = [];", "2x1", {2, 6}},
        {"x = zeros(2, 1); x(:, 1) = [1 2]; x(3) = 9;", "3x1", {1, 2, 9}},
        {"x = find([0; 3; 0; 1])", "2x1", {2, 4}},
        {"a = ones(2, 3); x = [size(a) size(a, 2) numel(a) length(a) sqrt(16)]", "1x6", {2, 3, 3, 6, 3, 4}},
        {"s.a.b = 2; s.ab = 3; s.a = 4; x = s.a + s.ab", "1x1", {7}},
        {"function x = f()\nx = 1;\nreturn;\nx = 2;", "1x1", {1}},
        {"[a, ~, ~, ~, ~, ~, ~, ~, ~, ~, ...\n b, c] = idx_brch; x = [a b c]", "1x3", {1, 11, 14}},
        {"define_constants; x = [REF BASE_KV ANGMIN PC1 MU_PMAX COST]", "1x6", {3, 10, 12, 11, 22, 5}},
    };
    for (const auto& [source, shape, numbers] : examples) {
        const Value x = matlab(source);
        EXPECT_EQ(x.shape(), shape) << source;
        EXPECT_EQ(x.numbers, numbers) << source;
    }
    EXPECT_NEAR(matlab("x = 100 * sin(acos(0.8)) + cosd(60)").as_scalar(), 60.5, 1e-12);
    EXPECT_EQ(matlab("x = {'it''s 5%';\n\"b\"}'").texts, (std::vector<std::string>{"it's 5%", "b"}));
}

TEST(MatpowerLanguage, RefusesTheRestByLine) {
    const std::vector<std::pair<std::string, std::string>> examples{
        {"\nif 1\nx = 2;\nend", "case.m:2: 'if' is not supported"},
        {"system('ls');", "'system' is not supported"},
        {"!ls", "'!' is not supported"},
        {"x = loadcase('case9');", "'loadcase' is neither"},
        {"x = [1 2\n3 4\n5\n6 7];", "case.m:3: x: this row has 1 entries and those above it have 2"},
        {"\nx = [1 2\n3 4\n", "case.m:2: x: the bracket opened here is never closed"},
        {"\n%{\nx = 1;", "case.m:2: this block comment is never closed"},
        {"x = 'abc\n';", "no closing quote"},
        {"x = [1.2.3]", "'1.2.3' is not a real number"},
        {"x = 2i", "'2i' is not a real number"},
        {"x = 1e999", "range of a double"},
        {"x = sqrt(-1)", "sqrt(-1) is not a real number"},
        {"x = [1 2] * [1; 2]", "'.*' works entry by entry"},
        {"x = [1 2] + [1 2 3]", "1x2 and 1x3"},
        {"x = [1 2]; y = x(1, 3)", "index 3 is not a whole number from 1 to 2"},
        {"x = [1 2]; x(0) = 1", "index 0"},
        {"x = [1 2; 3 4]; x(:, 1) = [1 2 3]", "does not fit 2x1"},
        {"x = 'a' + 1", "expected numbers"},
        {"x = 1 2", "expected the end of the statement"},
        {"function x = f\nx = 1;\nend\nx = 2;", "only comments may follow"},
        {"x = zeros(1e6, 1e6)", "at most 10000000 entries"},
        {"x = 1:1e300", "at most 10000000 entries"},
        {"x = 1; x(1e6, 1e6) = 1", "at most 10000000 entries"},
        {"x = " + std::string(100000, '('), "nest at most 32 deep"},
        {"x = " + std::string(100000, '-'), "at most 32 signs"},
    };
    for (const auto& example : examples) {
        expect_refusal([&] { interpret(example.first, "case.m"); }, example.second);
    }
}

// The base impedance is 40 ohms at 20 kV and 10 ohms at 10 kV.
constexpr std::string_view small_case = R"(function c = Small
c.version = '2';
c.baseMVA = 10;
c.bus = [
    30 1 0.5 0.2 0.1 -2 1 1  0 10 1 1.1  0.9
     7 3 0   0   0    0 1 1 30 20 1 1    1
    12 2 0   0.1 0    0 1 1  0 10 1 1.05 0.95
    99 4 1   0   0    1 1 1  0 10 1 1.1  0.9
];
c.gen = [
     7 0   0   Inf -Inf 1.03 10 1 8 0
    12 0.4 0.1 0.3 -0.2 1.01 1  1 1 0.1
    30 0.2 0.1 0    0   1    1  0 1 0
];
c.branch = [
     7 30 0.01 0.05 0     5 0 0 0.95 90 1
    30 12 0.02 0.03 0.004 0 0 0 0    0  1
    30 12 0.02 0.03 0     0 0 0 0    0  0
    12 99 0.02 0.03 0     0 0 0 0    0  1
];
c.gencost = [2 0 0 3 4 20 7 0; 1 0 0 2 0 0 1 50; 2 0 0 0 0 0 0 0];
c.bus_name = {'a'; 'b'; 'c'; 'd'};
define_constants;
)";

Feeder read_case(std::string_view source) {
    const testing::ScratchFolder folder;
    return read_matpower(folder.write("case.m", source));
}

Feeder read_small_case(const std::string& changes = "") {
    return read_case(std::string(small_case) + changes);
}

void expect_close(Complex got, Complex wanted) {
    EXPECT_NEAR(std::abs(got - wanted), 0, 1e-9) << got << " against " << wanted;
}

TEST(MatpowerCase, ConvertsBusesAndLoads) {
    const Feeder feeder = read_small_case();
    EXPECT_TRUE(feeder.balanced);
    EXPECT_EQ(feeder.name, "small");
    ASSERT_EQ(feeder.buses.size(), 4);
    EXPECT_EQ(feeder.buses[0].name, "30");
    EXPECT_EQ(feeder.buses[1].origin.line, 6);
    expect_close(feeder.buses[0].base_kv.value_or(0), 5.773502691896);
    expect_close(feeder.buses[0].shunt_siemens, {0.001, -0.02});
    EXPECT_EQ(feeder.buses[2].voltage_range, (std::array{0.95, 1.05}));
    ASSERT_EQ(feeder.loads.size(), 3);
    expect_close({feeder.loads[0].kw, feeder.loads[0].kvar}, {500, 200});
    EXPECT_EQ(feeder.loads[1].terminal.bus, 2);
    EXPECT_FALSE(feeder.loads[2].enabled);
    EXPECT_EQ(feeder.skipped_elements, (std::map<std::string, int>{{"bus_name", 4}}));
}

TEST(MatpowerCase, ConvertsBranches) {
    const auto lines = read_small_case().lines;
    ASSERT_EQ(lines.size(), 4);
    expect_close(lines[0].series_ohms(0, 0), {0.1, 0.5});
    expect_close(lines[0].tap_ratio, {0, 0.95});
    expect_close(lines[0].normal_amps, 288.675134594813);
    expect_close(lines[1].shunt_siemens(0, 0), {0, 0.0004});
    expect_close(lines[1].tap_ratio, 1);
    EXPECT_EQ(lines[1].normal_amps, 0);
    EXPECT_EQ(lines[2].name, "30_12_2");
    EXPECT_TRUE(lines[1].enabled);
    EXPECT_FALSE(lines[2].enabled);
    EXPECT_FALSE(lines[3].enabled);
}

TEST(MatpowerCase, ConvertsGeneratorsAndCosts) {
    const Feeder feeder = read_small_case();
    ASSERT_EQ(feeder.sources.size(), 1);
    const auto& source = feeder.sources[0];
    EXPECT_EQ(source.terminals[0].bus, 1);
    EXPECT_EQ((Numbers{source.kv, source.pu, source.angle_deg}), (Numbers{20, 1.03, 30}));
    const auto slack = feeder.slack_generator.value_or(feeder::Generator());
    EXPECT_EQ(slack.cost.value_or(feeder::Cost()).polynomial, (Numbers{7, 0.02, 4e-6}));

    ASSERT_EQ(feeder.generators.size(), 2);
    const auto& held = feeder.generators[0];
    EXPECT_EQ(held.model, 3);
    EXPECT_EQ((Numbers{held.kw, held.voltage_pu, held.min_kvar, held.max_kvar}), (Numbers{400, 1.01, -200, 300}));
    EXPECT_EQ(held.cost.value_or(feeder::Cost()).points, (std::vector<std::array<double, 2>>{{0, 0}, {1000, 50}}));
    EXPECT_EQ(feeder.generators[1].model, 1);
    EXPECT_FALSE(feeder.generators[1].enabled);
}

TEST(MatpowerCase, WarnsOfWhatItAssumes) {
    const Feeder feeder = read_small_case("c.gen(1, GEN_STATUS) = 0; c.bus(:, BASE_KV) = 0;");
    EXPECT_EQ(feeder.sources.at(0).terminals[0].bus, 2);
    EXPECT_EQ(feeder.sources.at(0).kv, 1);
    EXPECT_EQ(feeder.warnings.size(), 2);
}

TEST(MatpowerCase, ReadsVersionOneWithAByteOrderMark) {
    const Feeder feeder = read_case("\xEF\xBB\xBF"
                                    "function [baseMVA, bus, gen, branch] = old\r\nbaseMVA = 1;\r\n"
                                    "bus = [1 3 0 0 0 0 1 1 0 2 1 1 1; 2 1 0.1 0 0 0 1 1 0 2 1 1.1 0.9];\r\n"
                                    "gen = [1 0 0 9 -9 1 1 1 9 0]; branch = [1 2 0.5 0.25 0 0 0 0 0 0 1];\r\n");
    expect_close(feeder.lines.at(0).series_ohms(0, 0), {2, 1});
}

TEST(MatpowerCase, RefusesBadTablesByRow) {
    const std::vector<std::pair<std::string, std::string>> examples{
        {"c.branch(2, T_BUS) = 13;", "case.m:17: c.branch row 2: T_BUS is 13, and no bus has that number"},
        {"c.bus(3, BUS_I) = 7;", "case.m:7: c.bus row 3: an earlier bus also has the number 7"},
        {"c.bus(1, PD) = NaN;", "PD is not a number"},
        {"c.bus(1, QD) = 1 / 0;", "QD must be finite"},
        {"c.bus(1, BUS_TYPE) = 5;", "from 1 to 4"},
        {"c.bus = c.bus(:, 1:10);", "case.m:5: c.bus row 1: VMIN is column 13, but the row has only 10"},
        {"c.branch(1, [BR_R BR_X]) = 0;", "both 0"},
        {"c.branch(1, TAP) = -1;", "must not be negative"},
        {"c.gen(:, GEN_STATUS) = 0;", "has a generator in service"},
        {"c.gencost(3, :) = [];", "has 2 rows for 3 generators"},
        {"c.gencost(1, NCOST) = 9;", "the row has only 8"},
        {"c.baseMVA = 0;", "case.m:24: c.baseMVA: must be one positive number"},
        {"c.version = '3';", "only versions"},
        {"c.dcline = [7 30 1];", "DC lines are not supported"},
        {"c.bus3p = [1 3];", "three-phase"},
        {"c = struct();", "c.baseMVA: a MATPOWER case must set this"},
    };
    for (const auto& example : examples) {
        expect_refusal([&] { read_small_case(example.first); }, example.second);
    }
}

TEST(MatpowerCase, DamagedFilesAreReadOrRefusedByName) {
    const std::string intact = std::string(small_case) + "c.bus(2:end, [PD QD]) = c.bus([2 3 4], 3:4) / 1e1;\n";
    const std::string_view noise = "[](){}';:,.=-^%\n 019";
    const testing::ScratchFolder folder;
    std::mt19937 random(1);
    for (int trial = 0; trial < 500; ++trial) {
        std::string source = intact;
        const std::size_t position = random() % source.size();
        source[position] = noise[random() % noise.size()];
        try {
            EXPECT_FALSE(read_matpower(folder.write("case.m", source)).sources.empty());
        } catch (const InputError& error) {
            EXPECT_NE(std::string(error.what()).find("case.m"), std::string::npos);
        }
    }
}

TEST(MatpowerCase, TheBaranWuFeederHasItsPublishedTotals) {
    const Feeder feeder = read_matpower(testing::source_file("data/case33/case33.m"));
    Complex demand;
    for (const auto& load : feeder.loads) {
        demand += Complex(load.kw, load.kvar);
    }
    expect_close(demand, {3715, 2300});
    ASSERT_EQ(feeder.lines.size(), 37);
    expect_close(feeder.lines[0].series_ohms(0, 0), {0.0922, 0.047});
    EXPECT_FALSE(feeder.lines[32].enabled);
}

} // namespace
} // namespace voltcone::matpower
