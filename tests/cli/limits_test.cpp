// The limits of docs/reference/commands.md, on the built program under a cap on memory and CPU
// time.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

// ASan reserves terabytes of addresses, and runs several times slower.
#ifdef __SANITIZE_ADDRESS__
const std::string caps = "ulimit -t 300; ";
#else
const std::string caps = "ulimit -t 30 -v 2500000; ";
#endif

// `pattern` once for each number below `count`, which stands for its {0}.
std::string repeated(const std::string& pattern, int count) {
  std::string text;
  for (int k = 0; k < count; ++k) text += fmt::format(fmt::runtime(pattern), k);
  return text;
}

class Limits : public testing::Test {
 protected:
  // The script calls the program "$0".
  Finished capped(const std::string& script) const {
    return Process(Words{"bash", "-c", caps + script} + program({}), folder_.path()).wait();
  }

  void expect_refusal(const std::string& script, const std::string& message) const {
    const Finished finished = capped(script);
    EXPECT_EQ(finished.code, 2) << script;
    EXPECT_THAT(finished.err, HasSubstr(message)) << script;
  }

  void expect_file_refused(const std::string& text, const std::string& message,
                           const std::string& command = "compile") const {
    folder_.write("input", text);
    expect_refusal("\"$0\" " + command + " input", message);
  }

  TemporaryFolder folder_;
};

TEST_F(Limits, EndlessInput) {
  for (const std::string command : {"simulate", "control", "merge", "parts"}) {
    expect_refusal("\"$0\" " + command + " /dev/zero", "(64 MiB) in a line");
  }
  expect_refusal(R"(yes '' | "$0" simulate -)", "50000000 lines");
}

TEST_F(Limits, FileSize) {
  expect_refusal(R"(truncate -s 2G huge; "$0" simulate huge)", "(1 GiB) in a file");
  // Gzip members may follow each other: 1,100 of these unzip to 1.1 GiB.
  folder_.write("line", std::string(1 << 20, 'x') + '\n');
  ASSERT_EQ(capped("gzip line").code, 0);
  std::string bomb;
  for (int k = 0; k < 1100; ++k) bomb += read_file(folder_.path() / "line.gz");
  expect_file_refused(bomb, "after unzipping", "control");
  expect_file_refused("a = 1\n#" + std::string(33 << 20, ' '), "(32 MiB) in a TOML file");
}

TEST_F(Limits, LpTokensAreCountedBeforeTheyAreStored) {
  folder_.write("line", std::string(1'000'000, '+'));
  expect_refusal(R"sh((echo min; for k in {0..50}; do cat line; echo; done) | "$0" compile -)sh",
                 "50000000 names, numbers and signs");
}

TEST_F(Limits, MpsFieldsAndUnusedRows) {
  expect_file_refused("ROWS\n" + repeated(" x", 2000) + "\nENDATA\n", "more than 1000 fields");
  expect_refusal(R"((echo ROWS; seq -f ' N r%.0f' 1000001) | "$0" compile -)", "1000000 rows");
}

#ifndef __SANITIZE_ADDRESS__
TEST_F(Limits, AFileThatOutgrowsTheMemoryIsNamed) {
  folder_.write("input", "a = [" + repeated("[],[],[],[],[],", 1'000'000) + "]");
  expect_refusal(R"(ulimit -v 300000; "$0" compile input)", "input: too large");
}
#endif

TEST_F(Limits, ALongLineOfRealUseIsRead) {
  EXPECT_EQ(
      parse_problem("min\n" + repeated(" + 1.25 column{0}", 100'000) + "\nend\n").columns.size(),
      100'000);
}

TEST_F(Limits, Nesting) {
  const auto problem = [](const std::string& objective) {
    return "variables = [\"x\"]\nminimize = \"" + objective + "\"\n";
  };
  expect_file_refused(problem(std::string(100'000, '(')), "nested more than 200 deep");
  expect_file_refused(problem(repeated("x^", 100'000) + "x"), "nested more than 200 deep");
  for (const std::string& text :
       {"a = " + std::string(100'000, '['), "a = " + repeated("{{a = ", 100'000),
        repeated("a.", 100'000) + "a = 1", "[" + repeated("a.", 100'000) + "a]"}) {
    expect_file_refused(text, "input:1: too large: the limit is 64 levels");
  }
  const std::string deep = std::string(100'000, '[') + std::string(100'000, ']');
  expect_file_refused("{\"shard\": " + deep + "}", "damaged", "merge");
  expect_file_refused("lpcircuit netlist\n* @end " + deep, "too deep", "simulate");
}

TEST_F(Limits, CircuitSize) {
  expect_refusal(R"((echo min; seq -f +x%.0f 1000001) | "$0" compile -)", "1000000 columns");
  expect_refusal(R"((echo ROWS; seq -f ' L r%.0f' 1000001) | "$0" compile -)", "1000000 rows");
  expect_refusal(
      R"((printf 'ROWS\n N c\nCOLUMNS\n'; yes ' x c 1 c 1' | head -5000001) | "$0" compile -)",
      "10000000 nonzeros");
  expect_file_refused("min\n [" + repeated(" + x{0}^2", 4000) + " ] / 2\nst\n" +
                          repeated(" + x{0}", 4000) + " >= 1\nend\n",
                      "pairs of terms", "compile --topology resistive");
}

TEST_F(Limits, AProblemFromTheLibraryIsCheckedToo) {
  Problem problem;
  problem.columns.resize(1'000'001);
  EXPECT_THAT([&] { compile(problem); }, testing::Throws<InputError>(testing::Property(
                                             &InputError::code, DiagnosticCode::too_large)));
}

TEST_F(Limits, ControlHorizon) {
  expect_file_refused("[plant]\nstates = [" + repeated("'x{0}', ", 100) +
                          "]\ninputs = ['u']\ndynamics = [" + repeated("'u - x{0}', ", 100) +
                          "]\n[controller]\nhorizon = 1000\nstep = 1\n[run]\nduration = 1\n",
                      "input:6: too large: the limit is 10000000 terms over the horizon",
                      "control");
}

TEST_F(Limits, Includes) {
  const auto including = [](const std::string& file) {
    return "lpcircuit netlist\n.include " + file + '\n';
  };
  folder_.write("circle", ".include circle\n");
  expect_file_refused(including("circle"), "includes itself", "simulate");
  for (int k = 0; k < 40; ++k)
    folder_.write(fmt::format("f{}", k), fmt::format(".include f{0}\n.include f{0}\n", k + 1));
  folder_.write("f40", "");
  expect_file_refused(including("f0"), "32 levels of nested includes", "simulate");
  expect_file_refused(including("f20"), "100000 includes", "simulate");
  expect_refusal(R"(truncate -s 2G f40; "$0" simulate input)", "(1 GiB) in the files of a netlist");
}

TEST_F(Limits, Samples) {
  for (const char* name : {"wang.lp", "first-order.toml"})
    std::filesystem::copy(source_path("netlists") / name, folder_.path());
  expect_refusal(R"("$0" simulate wang.lp --monte-carlo 10000001)", "10000000");
  expect_refusal(R"("$0" control first-order.toml --monte-carlo 100001)", "100000");
  expect_refusal(R"("$0" simulate wang.lp --monte-carlo 2 --checkpoint /dev/zero)", "plain file");
}

}  // namespace
}  // namespace lpcircuit::test
