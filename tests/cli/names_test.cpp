// Names stay names in all that the program writes, and a write that fails leaves nothing behind.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <set>

#include "support/process.h"

namespace lpcircuit::test {
namespace {

using OrderedJson = nlohmann::ordered_json;
using testing::HasSubstr;
using testing::StartsWith;

const Words names = {"gnd",   "0",    ".end",  "x",     "X",     "<b>",    "=1+1",
                     "\"q\"", "it's", "a\\\\", "größe", "価格😀", "µ\uffff"};
const std::string csv_head =
    "time,gnd,0,.end,x,X,<b>,'=1+1,\"\"\"q\"\"\",it's,a\\\\,größe,価格😀,µ\uffff";

Words keys_of(const OrderedJson& object) {
  Words keys;
  for (const auto& item : object.items()) keys.push_back(item.key());
  return keys;
}

// Column k has a row of the same name, which holds it at 1 + k / 10.
std::string problem_with_names() {
  std::string rows;
  std::string columns;
  std::string sides;
  for (size_t k = 0; k < names.size(); ++k) {
    rows += fmt::format(" G {}\n", names[k]);
    columns += fmt::format(" {0} cost 1 {0} 1\n", names[k]);
    sides += fmt::format(" rhs {} {}\n", names[k], 1 + 0.1 * static_cast<double>(k));
  }
  return "NAME .control\nROWS\n N cost\n" + rows + "COLUMNS\n" + columns + "RHS\n" + sides +
         "ENDATA\n";
}

class Names : public testing::Test {
 protected:
  Names() { folder_.write("names.mps", problem_with_names()); }

  OrderedJson run_json(const std::string& arguments) const {
    const Finished finished = run_program(folder_, arguments + " --json");
    EXPECT_EQ(finished.code, 0) << arguments << '\n' << finished.out << finished.err;
    return OrderedJson::parse(finished.out);
  }

  std::string file(const std::string& name) const { return read_file(folder_.path() / name); }

  TemporaryFolder folder_;
};

TEST_F(Names, ComeBackFromAProblemAndItsNetlist) {
  const OrderedJson compiled = run_json("compile names.mps");
  for (const std::string input : {"names.mps", "names.cir"}) {
    const OrderedJson json = run_json("simulate --csv x.csv " + input);
    EXPECT_EQ(keys_of(json.at("x")), names);
    EXPECT_EQ(keys_of(json.at("duals")), names);
    EXPECT_THAT(file("x.csv"), StartsWith(csv_head + '\n'));
  }
  EXPECT_THAT(file("names.cir"), HasSubstr("* Column 価格😀"));
  const std::map<std::string, double> volts = run_stock_ngspice(file("names.cir"));
  for (size_t k = 0; k < names.size(); ++k) {
    const OrderedJson& variable = compiled.at("variables").at(k);
    EXPECT_EQ(variable.at("name"), names[k]);
    EXPECT_NEAR(variable.at("scale").get<double>() *
                    volts.at("v(" + variable.at("node").get<std::string>() + ")"),
                1 + 0.1 * static_cast<double>(k), 1e-2);
  }
}

TEST_F(Names, ComeBackFromShards) {
  const std::string study = "simulate names.mps --monte-carlo 1 --shard 0/1";
  run_program(folder_, study);
  EXPECT_EQ(keys_of(run_json("merge names.shard-0-of-1.json").at("monte_carlo").at("x")), names);
}

TEST_F(Names, ComeBackFromAControlFile) {
  const Words states(names.begin(), names.end() - 1);
  std::vector a(states.size(), std::vector(states.size(), 0));
  for (size_t k = 0; k < a.size(); ++k) a[k][k] = -1;
  folder_.write(
      "task.toml",
      fmt::format(
          "[plant]\nstates = {}\ninputs = [{}]\nA = {}\nB = {}\ninitial = {}\n[limits]\n\"=1+1\" = "
          "[-5, 5]\n"
          "[controller]\nhorizon = 1\nstep = 0.1\ninput_weights = [1]\n[run]\nduration = 0.3\n",
          OrderedJson(states).dump(), OrderedJson(names.back()).dump(), OrderedJson(a).dump(),
          OrderedJson(std::vector(a.size(), std::vector{1})).dump(),
          OrderedJson(std::vector(a.size(), 1)).dump()));
  const Finished finished =
      run_program(folder_, "control task.toml --json --csv loop.csv -o loop.cir");
  EXPECT_EQ(keys_of(OrderedJson::parse(finished.out).at("final")), names);
  EXPECT_THAT(file("loop.csv"), StartsWith(csv_head + '\n'));
  EXPECT_THAT(run_stock_ngspice(file("loop.cir")), testing::Not(testing::IsEmpty()));
}

class FailedWrite : public Names {
 protected:
  // The script calls the program "$0".
  void expect_error(const std::string& script, const std::string& cause) const {
    const Finished finished =
        Process(Words{"bash", "-c", script} + program({}), folder_.path()).wait();
    EXPECT_EQ(finished.code, 2) << script;
    EXPECT_THAT(finished.err, testing::AllOf(HasSubstr("cannot write"), HasSubstr(cause)))
        << script;
  }

  std::set<std::string> files() const {
    std::set<std::string> found;
    for (const auto& entry : std::filesystem::directory_iterator(folder_.path()))
      found.insert(entry.path().filename());
    return found;
  }
};

TEST_F(FailedWrite, FullDiskLeavesTheOldFileAndNoOther) {
  folder_.write("old.cir", "old");
  const std::set<std::string> before = files();
  expect_error(R"(ulimit -f 1; "$0" compile names.mps -o old.cir)", "File too large");
  expect_error(
      R"(ulimit -f 1; "$0" simulate names.mps --engine native --solution a.sol --csv a.csv)",
      "File too large");
  expect_error(R"("$0" compile names.mps --bom /dev/full)", "No space left");
  expect_error(R"("$0" simulate names.mps > /dev/full)", "No space left");
  EXPECT_EQ(files(), before);
  EXPECT_EQ(file("old.cir"), "old");
}

TEST_F(FailedWrite, CheckpointKeepsWholeLines) {
  expect_error(
      R"(ulimit -f 1; "$0" simulate names.mps --monte-carlo 9 --engine native --checkpoint saved)",
      "saved");
  EXPECT_THAT(file("saved"), testing::EndsWith("]\n"));
}

TEST_F(FailedWrite, ClosedPipeIsAnError) {
  for (const std::string command : {"compile names.mps -o -", "simulate names.mps --json"}) {
    expect_error(R"(exec 3> >(true); wait $!; "$0" )" + command + " >&3", "Broken pipe");
  }
}

}  // namespace
}  // namespace lpcircuit::test
