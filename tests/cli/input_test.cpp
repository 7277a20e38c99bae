// Input from pipes, and in a locale with decimal commas.
#include <gmock/gmock.h>

#include <clocale>
#include <locale>
#include <nlohmann/json.hpp>

#include "lpcircuit/report.h"
#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using Json = nlohmann::json;
using testing::HasSubstr;
using testing::StartsWith;

class Input : public testing::Test {
 protected:
  Input() {
    for (const char* name : {"wang.lp", "wang.cir", "first-order.toml"}) {
      std::filesystem::copy(source_path("netlists") / name, folder_.path());
    }
  }

  // The script calls the program "$0".
  Finished shell(const std::string& script) const {
    return Process(Words{"bash", "-c", script} + program({}), folder_.path()).wait();
  }

  Json json_of(const std::string& script) const {
    const Finished finished = shell(script + " --json");
    EXPECT_EQ(finished.code, 0) << script << '\n' << finished.err;
    return Json::parse(finished.out);
  }

  TemporaryFolder folder_;
};

TEST_F(Input, PipesAndOddPathsGiveTheSameAnswer) {
  for (const std::string file : {"wang.lp", "wang.cir"}) {
    const Json expected = json_of("\"$0\" simulate " + file).at("x");
    for (const char* script :
         {R"(cat $f | "$0" simulate -)", R"("$0" simulate - < $f)",
          R"(gzip < $f | "$0" simulate /dev/stdin)", R"("$0" simulate <(cat $f))",
          R"(cp $f "a b.TXT"; "$0" simulate "a b.TXT")"}) {
      EXPECT_EQ(json_of("f=" + file + "; " + script).at("x"), expected) << script;
    }
  }
}

TEST_F(Input, ControlFilesAndPartSetsComeFromPipesToo) {
  EXPECT_EQ(json_of(R"(cat first-order.toml | "$0" control - --controller digital)").at("final"),
            json_of(R"("$0" control first-order.toml --controller digital)").at("final"));
  EXPECT_EQ(json_of(R"(echo opamp.gain = 1e7 | "$0" simulate wang.lp --parts -)").at("parts"),
            "stdin");
}

TEST_F(Input, StandardInputHasAName) {
  EXPECT_THAT(shell(R"("$0" compile - -o - < wang.lp)").out, HasSubstr("circuit for stdin "));
  const Finished refused = shell(R"(printf 'min\n 1,5 x\nend\n' | "$0" simulate -)");
  EXPECT_EQ(refused.code, 2);
  EXPECT_THAT(refused.err, StartsWith("<stdin>:2: "));
}

// Turkish has decimal commas, and its lower case of I is not i.
class CommaLocale : public Input {
 protected:
  void SetUp() override {
    const Finished made = shell("localedef -i tr_TR -f ISO-8859-9 ./comma");
    ASSERT_EQ(made.code, 0) << "this needs the package locales\n" << made.err;
  }
  void TearDown() override {
    std::locale::global(std::locale::classic());
    unsetenv("LOCPATH");
  }

  void enter() const {
    setenv("LOCPATH", folder_.path().c_str(), 1);
    std::locale::global(std::locale("comma"));  // This calls setlocale, too.
    ASSERT_STREQ(std::localeconv()->decimal_point, ",");
  }
};

std::string everything_from_the_library() {
  std::string text = to_json(std::vector{load_part_set("op27")});
  for (const char* name : {"wang.lp", "portfolio.lp", "hs71.toml"}) {
    const Design design = compile(read_problem(source_path("netlists") / name));
    const Design read = parse_netlist(design.netlist);
    const Result result = simulate(read, {.engine = Engine::ngspice});
    text += design.netlist + to_solution_file(read, result) +
            Json::parse(to_json(read, result)).at("x").dump();
  }
  const ControlTask task = example_task("first-order");
  return text + to_csv(task, run_control(task, {.controller = Controller::digital}).loop);
}

TEST_F(CommaLocale, ChangesNothingInTheProgramOrTheLibrary) {
  EXPECT_EQ(json_of(R"(LOCPATH=$PWD LC_ALL=comma "$0" simulate wang.lp --gbw 1.5GHz)").at("x"),
            json_of(R"("$0" simulate wang.lp --gbw 1.5GHz)").at("x"));
  const std::string expected = everything_from_the_library();
  enter();
  EXPECT_EQ(everything_from_the_library(), expected);
}

}  // namespace
}  // namespace lpcircuit::test
