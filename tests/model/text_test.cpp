#include "model/text/table.hpp"
#include "model/text/text_file.hpp"
#include "model/text/words.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"

#include <gtest/gtest.h>

namespace voltcone::text {
namespace {

using namespace std::string_literals;

using testing::expect_refusal;

TEST(Text, EveryEncodingAndLineEndGivesTheSameText) {
    for (const std::string& bytes :
         {"ab\xC3\xA9\n"s, "\xEF\xBB\xBF"s + "ab\xC3\xA9\r\n", "ab\xE9\r"s, "\xFF\xFE"s + "a\0b\0\xE9\0\r\0\n\0"s,
          "\xFE\xFF\0a\0b\0\xE9\0\n"s, "a\0b\0\xE9\0\n\0"s}) {
        EXPECT_EQ(decode(bytes), "ab\xC3\xA9\n");
    }
    EXPECT_EQ(decode("\x80"), "\xE2\x82\xAC");
    EXPECT_EQ(decode("\xFF\xFE\x3D\xD8\x00\xDE"s), "\xF0\x9F\x98\x80");
}

TEST(Text, NumbersAreWholeWordsAndFinite) {
    EXPECT_EQ(parse_number("+.5e1"), 5);
    for (const char* word : {"", "1x", "1 ", "nan", "inf", "1e999", "+-1", "0x10", "1,5"}) {
        EXPECT_FALSE(parse_number(word).has_value()) << word;
    }
}

TEST(Text, SuggestsOnlyCloseNames) {
    EXPECT_EQ(nearest_name("Votlage", {"steps", "voltage"}), "voltage");
    EXPECT_FALSE(nearest_name("price", {"steps", "voltage"}).has_value());
}

TEST(Text, PathsMayDifferInCaseUnlessThatIsAmbiguous) {
    const testing::ScratchFolder folder;
    const auto file = folder.write("Sub/File.dss", "x");
    EXPECT_EQ(resolve_path(folder.path(), ".\\sub\\FILE.DSS", {}), file);
    expect_refusal([&] { resolve_path(folder.path(), "C:\\file.dss", {}); }, "Windows drive");
    folder.write("Sub/file.DSS", "y");
    expect_refusal([&] { resolve_path(folder.path(), "sub/file.dss", {}); }, "ambiguous");
    expect_refusal([&] { read_bytes(folder.path()); }, "folder");
    std::filesystem::resize_file(file, max_file_bytes + 1);
    expect_refusal([&] { read_bytes(file); }, "over the limit");
}

TEST(Table, EveryDialectGivesTheSameNumbers) {
    for (const char* csv :
         {"load,price\n0.5,-2\n1,30\n", "Load ; Price\n0,5;-2\n1;30", "load\tprice\n0,5\t-2\n1\t30\n",
          "Profiles, 2024\n\n\"load\",\"price\",\n\"0.5\",-2,\n,,\n1,30,\n\n",
          "sep=;\ntime;load;price\n00:00;0,5;-2\n01:00;1;30\n", ",load,price,Notes\n0,0.5,-2,checked\n1,1,30\n",
          "when,load,price\n2024-06-01 00:00,\"0,5\",-2\n2024-06-01 01:00,1,30\n"}) {
        const Table table = parse_table(csv, "day.csv");
        ASSERT_EQ(table.columns.size(), 2U) << csv;
        EXPECT_EQ(table.columns[0].name, "load") << csv;
        EXPECT_EQ(table.columns[0].values, (std::vector{0.5, 1.0})) << csv;
        EXPECT_EQ(table.columns[1].values, (std::vector{-2.0, 30.0})) << csv;
    }
    EXPECT_EQ(parse_table("load\n0,5\n1\n", "day.csv").columns.at(0).values, (std::vector{0.5, 1.0}));
}

TEST(Table, SaysWhyItCannotBeRead) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"", "empty"},
        {"1,2\n3,4\n", "no row of column names"},
        {"load,price\n0,5,2\n", "day.csv:2: the row has 3 cells"},
        {"load;price\n0,5;1.234\n", "ambiguous"},
        {"load,price\n1,\"1,234\"\n", "decimals or thousands"},
        {"load,price\n1,2\n1,x\n", "day.csv:3: column 'price': 'x' is not a number"},
        {"load,price\n1,2\n1\n", "the cell is empty"},
        {"load,Load\n1,2\n", "two columns"},
    };
    for (const auto& one : cases) {
        expect_refusal([&] { parse_table(one.first, "day.csv"); }, one.second);
    }
}

} // namespace
} // namespace voltcone::text
