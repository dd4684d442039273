#include <algorithm>
#include <cmath>

#include "support/tensors.hpp"
#include "tubal/io/formats/tables/coordinate_list.hpp"
#include "tubal/io/formats/tables/table.hpp"
#include "tubal/io/packing.hpp"

namespace tubal::test {
namespace {

std::vector<double> with_marked_gaps(std::vector<double> values) {
  std::ranges::replace_if(
      values, [](double value) { return std::isnan(value); }, 99);
  return values;
}

}  // namespace

TEST_CASE("every spelling of a table gives the same matrix, and is written back as typed",
          "[text]") {
  const std::string text = GENERATE(
      "1.5,-2\n,4\n5,6.25\n", "a,b\r\n1.5,-2\r\nNA,4\r\n\r\n5,6.25",
      "\xef\xbb\xbf"
      "a;b\r1,5;-2\r#N/A;4\r5;6,25\r",
      "Rain in 2012\nday\ta\tb\tsky\n1/1\t1.5\t-2\tsun\n2/1\t\t4\tfog\n3/1\t5\t6.25\t\n",
      "Rain,,,\n,,,\nday,a,b,\nmo,1.5,-2,\ntu,nan,4,\nwe,5,6.25,\n,,,\n",
      "Rain,,\n1/1,1.5,-2\n2/1,,4\n3/1,5,6.25\n",
      "sep=,\n\"a\",\"b, \"\"c\"\"\nd\"\n\"1,5\",\"-2\"\n\"\",\"4\"\n\"5\",\"6,25\"\n",
      "# a b\n 1.5e0  \u22122 \nNaN\t+4\n5 0.625D1\n", "1,5 -2\n? 4\n5 6,25\n",
      ",a,b\n0,1.5,-2\n1,,4\n2,5,6.25\n", "\"a\" \"b\"\n\"1\" 1.5 -2\n\"2\" NA 4\n\"3\" 5 6.25\n",
      "mo,1.5,-2\ntu,,4\nwe,5,6.25\nTotal,6.5,8.25\n", "0,1\n1.5,-2\n,4\n5,6.25\n",
      "day, a, b\nunit, mm, \xb0"
      "C\nmo, 1.5, -2\ntu, , 4\nwe, 5, 6.25\n");
  CAPTURE(text);
  const TableLayout layout = find_layout(text);
  std::vector<double> values = table_values(text, layout);
  REQUIRE(with_marked_gaps(values) == std::vector{1.5, -2.0, 99.0, 4.0, 5.0, 6.25});
  CHECK(layout.columns() == 2);
  CHECK(table_with_values(text, layout, values, layout.separator) == text);
  values[2] = 3.125;
  const std::string filled = table_with_values(text, layout, values, layout.separator);
  CHECK(table_values(filled, find_layout(filled)) == values);
}

TEST_CASE("values unlike a table's own are written in its manner, and read back", "[text]") {
  const std::string text =
      GENERATE("Ort;a;b\nx;987;12\ny;;14\n", "Ort;a;b\nx;987;1.034\ny;1.012;998\n",
               "Ort;a;b\nx;9.5;1\ny;NA;2\n", "name,2019,2020\n#1,\"1,5\",2\n#2,,4\n",
               "date,kind,a,b\n20120101,None,1.5,2\n20120102,None,3,4\n");
  CAPTURE(text);
  const TableLayout layout = find_layout(text);
  const std::vector<double> values{0, -1.034, std::nan(""), 125};
  for (const char separator : {layout.separator, '\t'}) {
    const std::string rest = table_with_values(text, layout, values, separator);
    CHECK(with_marked_gaps(table_values(rest, find_layout(rest))) == with_marked_gaps(values));
  }
}

TEST_CASE("whole numbers between semicolons are filled with a decimal comma", "[text]") {
  const std::string text = "a;b\n1;2\n;4\n";
  CHECK(table_with_values(text, find_layout(text), std::vector{1.0, 2.0, 2.5, 4.0}, ';') ==
        "a;b\n1;2\n2,5;4\n");
}

TEST_CASE("what is wrong or ambiguous in a table is named with its line", "[text]") {
  const auto refused = [](const char* text, const char* cause) {
    return refuses([&] { find_layout(text); }, cause);
  };
  CHECK(refused("a,b\n1,2\n3,4x\n5,6\n", "line 3: '4x' in column 'b'"));
  CHECK(refused("a,b\n1,2x\n3,4\n5,6\n", "line 2: '2x'"));
  CHECK(refused("1,2\n3,4\n5\n6,7\n", "line 3: it has 1 cells"));
  CHECK(refused("1,2\n3,4,5\n6,7,8\n", "line 1: it has 2 cells"));
  CHECK(refused("a,b\n1,5,2,5\n3,5,4,5\n", "decimal commas need quotes"));
  CHECK(refused("a\n1,5\n3,5\n", "decimal commas need quotes"));
  CHECK(refused("a;b\n1,5;2\n3;4.5\n", "line 2: '1,5' has a decimal comma"));
  CHECK(refused("a;b\n1,234;2\n", "line 2: the comma in '1,234'"));
  CHECK(refused("1,2\n3,\"4\n5,6\n", "line 2: a quote"));
  CHECK(refused("1\n2\n\n3\n4\n", "line 3: in a single column"));
}

TEST_CASE("a coordinate list is checked line by line", "[text]") {
  const CoordinateList list = parse_coordinate_list("# note\n2 3 -1\n1\t1 2.5\n");
  CHECK(list.extents == Extents{2, 3});
  CHECK((list.entries[1].position == 5 && list.entries[1].value == -1));
  const auto refused = [](const char* text, const char* cause) {
    return refuses([&] { parse_coordinate_list(text); }, cause);
  };
  CHECK(refused("1 1 1\n1 1000000000000 1\n", "line 2: the index 1000000000000 passes the limit"));
  CHECK(refused("0 1 1\n", "from 1"));
  CHECK(refused("1 1 1\n2 1 1\n1 1 2\n", "line 3: line 1 gives"));
  CHECK(refused("1 1 1\n2 1\n", "line 2"));
}

TEST_CASE("packing never lands on a marker, nor leaves the type's range", "[text]") {
  const Packing packing{.element = {Element::Kind::integer, 2},
                        .markers = {-32768, 0, 1},
                        .scale = 0.5,
                        .offset = 10};
  CHECK(packing.pack(9.9) == -1);
  CHECK(packing.pack(10.6) == 2);
  CHECK(packing.pack(-1e9) == -32767);
  CHECK(packing.pack(1e9) == 32767);
  CHECK(packing.pack(NAN) == -32768);
}

}  // namespace tubal::test
