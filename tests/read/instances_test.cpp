// Tables of instances, as people save them.
#include <gmock/gmock.h>

#include "lpcircuit/report.h"
#include "support/problems.h"

namespace lpcircuit::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using Lines = std::vector<std::vector<double>>;

const Problem& shop() {
  static const Problem problem = parse_problem(R"(NAME shop
ROWS
 N obj
 L cap
 G band
 L cost:a
COLUMNS
 a obj 1 cap 1
 b[1,2] obj 1 band 1
 Twin obj 1 cost:a 1
 twin obj 1
RHS
 rhs cap 4
RANGES
 rng band 2
ENDATA
)");
  return problem;
}

struct Table {
  std::vector<std::string> inputs;
  Lines lines = {};
};

Table read_table(const std::string& bytes) {
  const TemporaryFolder folder;
  const Instances instances = read_instances(folder.write("t.csv", bytes), shop());
  Table table{instances.inputs};
  instances.for_each([&](const Instance& instance) { table.lines.push_back(instance.values); });
  EXPECT_EQ(instances.count, table.lines.size());
  return table;
}

std::string refusal_of(const std::string& bytes) {
  try {
    read_table(bytes);
  } catch (const InputError& error) {
    const Diagnostic& first = error.diagnostics().front();
    return std::to_string(first.line) + ": " + first.message;
  }
  return "accepted";
}

std::string as_utf16(const std::string& ascii) {
  std::string bytes = "\xff\xfe";
  for (const char c : ascii) bytes += {c, '\0'};
  return bytes;
}

TEST(InstanceFile, GivesTheSameNumbersHoweverItWasSaved) {
  const std::string plain = "rhs:cap,upper:a\n1.5,-2\n3,2.5e-1\n";
  const std::string decorated =
      "sep=;\nCost: a study, 2026;;\n\n;RHS:CAP ; Upper:A;\n\n; 1,5 ;\u22122;\n;;;\n;3;0,25;\n\n";
  for (const std::string& bytes : std::vector<std::string>{
           plain, as_utf16(plain), "\xef\xbb\xbf" + plain, "rhs:cap;upper:a\r\n1,5;-2\r\n3;2,5e-1",
           "rhs:cap\tupper:a\r1.5\t-2\r3\t0.25\r",
           "\"rhs:cap\",\"upper:a\"\n\"1,5\",\"-2\"\n\"3\",\"0,25\"\n", decorated,
           "2026\ncap,upper: a\n+1.5,-2\n3.,.25\n"}) {
    const Table table = read_table(bytes);
    EXPECT_THAT(table.inputs, ElementsAre("rhs:cap", "upper:a")) << bytes;
    EXPECT_EQ(table.lines, (Lines{{1.5, -2}, {3, 0.25}})) << bytes;
  }
}

TEST(InstanceFile, ResolvesNamesExactlyFirst) {
  EXPECT_THAT(
      read_table("cost:a,cost:twin,cost:Twin,\"lower:b[1,2]\",min:band,max:band\n1,2,3,4,5,6")
          .inputs,
      ElementsAre("rhs:cost:a", "cost:twin", "cost:Twin", "lower:b[1,2]", "min:band", "max:band"));
  EXPECT_EQ(read_table("cap\n1,5\n").lines, (Lines{{1.5}}));
  EXPECT_EQ(read_table("upper:a\ninf\n").lines, (Lines{{1e20}}));
}

TEST(InstanceFile, NamesTheLineAndColumnOfAFault) {
  for (const auto& [bytes, words] : std::vector<std::pair<std::string, std::string>>{
           {"title\ncap,cost:zz\n1,2\n", "2: column 2 (cost:zz): the problem has no such column"},
           {"cap,price\n1,2\n", "1: column 2 (price): the problem has no such row"},
           {"cost:TWIN\n1\n", "1: column 1 (cost:TWIN): several columns"},
           {"rhs:band\n1\n", "name min:band or max:band"},
           {"cap,max:cap\n1,2\n",
            "1: column 2 (max:cap): the upper side of row cap is given twice"},
           {"cap,upper:a\n1,2\n\n,2\n", "4: column 1 (cap): the cell is empty"},
           {"cap,upper:a\n1\n", "2: column 2 (upper:a): the cell is empty"},
           {"cap,upper:a\n1,two\n", "2: column 2 (upper:a): 'two' is not a number"},
           {"cap,upper:a\n1,nan\n", "'nan' is not a number"},
           {"cap,upper:a\n1,2,3\n", "2: column 3: '3' has no header"},
           {"cap,cost:twin\n1,inf\n", "must be finite"},
           {"cap,upper:a\n\"1,250\",2\n", "decimals or thousands"},
           {"cap;upper:a\n1.250;2,5\n", "use one decimal mark"},
           {"cap,note\n1,a\n2,3\n", "1: column 2 (note): the problem has no such row"},
           {"note\na\n", "1: column 1 (note): the problem has no such row"},
           {"cap,note\n1,\"a\n2,b\n", "2: a quotation mark is not closed"},
           {"cap\n1" + std::string(5'000'000, ';'), "2: too large"},
           {"cap\n", "no line of numbers"},
           {"", "empty"}}) {
    EXPECT_THAT(refusal_of(bytes), HasSubstr(words)) << words;
  }
}

TEST(InstanceFile, KeepsTheLimitOnALine) {
  EXPECT_THAT(refusal_of("cap\n1\n" + std::string((64 << 20) + 1, ',')),
              testing::AllOf(testing::StartsWith("3: "), HasSubstr("64 MiB")));
}

TEST(InstanceFile, IgnoresColumnsWithoutNumbers) {
  for (const std::string bytes :
       {"cap,upper:a,note\n1,2,first\n3,4\n", "day,cap,,upper:a\nMon,1,a,2\nTue,3,,4\n",
        "cap,upper:a\n1,2,cap,upper:a,see: this\n3,4\n", ";cap;upper:a;note\nlow;1;2;\nhigh;3;4;\n",
        "note,cap,upper:a\n\"two, \"\"or\"\"\n\n5,6\nlines\",1,2\n5\" wide,3,4\n"}) {
    const Table table = read_table(bytes);
    EXPECT_THAT(table.inputs, ElementsAre("rhs:cap", "upper:a")) << bytes;
    EXPECT_EQ(table.lines, (Lines{{1, 2}, {3, 4}})) << bytes;
  }
}

TEST(InstanceFile, IsReadBackAsWritten) {
  const Lines lines = {{0.1, -1e-300}, {1.0 / 3, 2e15}};
  EXPECT_EQ(read_table(to_csv(make_instances({"lower:b[1,2]", "rhs:cap"}, lines))).lines, lines);
}

}  // namespace
}  // namespace lpcircuit::test
