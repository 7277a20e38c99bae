// compile, simulate and compare, through the program.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "support/process.h"

namespace lpcircuit::test {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;
using testing::HasSubstr;
using testing::StartsWith;

class Command : public testing::Test {
 protected:
  Command() { fs::copy(source_path("netlists/wang.lp"), folder_.path()); }

  Finished run(const std::string& arguments) const { return run_program(folder_, arguments); }

  Json run_json(const std::string& arguments, int code = 0) const {
    const Finished finished = run(arguments + " --json");
    EXPECT_EQ(finished.code, code) << arguments << '\n' << finished.out << finished.err;
    return Json::parse(finished.out);
  }

  std::map<std::string, std::string> files() const {
    std::map<std::string, std::string> contents;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_.path())) {
      contents[entry.path().filename()] = read_file(entry.path());
    }
    return contents;
  }

  TemporaryFolder folder_;
};

void expect_numbers(const Json& json, const std::string& pointers) {
  for (const std::string& pointer : split(pointers)) {
    EXPECT_TRUE(json.at(Json::json_pointer(pointer)).is_number()) << pointer;
  }
}

void expect_circuit_fields(const Json& json) {
  EXPECT_EQ(json.at("format"), 1);
  EXPECT_EQ(json.at("topology"), "primal-dual");
  EXPECT_EQ(json.at("level"), "behavioral");
  EXPECT_EQ(json.at("parts"), "generic");
  expect_numbers(json.at("circuit"), "/opamps /comparators /resistors /capacitors /transistors");
}

TEST_F(Command, CompileJsonTellsHowToReadTheNetlist) {
  const Json json = run_json("compile wang.lp --input second=3:4");
  expect_circuit_fields(json);
  EXPECT_EQ(json.at("netlist"), "wang.cir");
  EXPECT_EQ(json.at("inputs"),
            Json::parse(R"([{"row": "second", "param": "rhs1", "input": "rhs:second",
 "low": 3, "high": 4}])"));
  const Json& v2 = json.at("variables").at(1);
  EXPECT_EQ(v2.at("name"), "v2");
  const double volts =
      run_stock_ngspice(files().at("wang.cir")).at("v(" + v2.at("node").get<std::string>() + ")");
  EXPECT_NEAR(v2.at("offset").get<double>() + v2.at("scale").get<double>() * volts, 0.5, 1e-3);
}

TEST_F(Command, CompileWritesToStandardOutput) {
  const Finished piped = run("compile wang.lp -o -");
  EXPECT_EQ(piped.code, 0);
  EXPECT_EQ(files().size(), 1);
  EXPECT_THAT(run("compile wang.lp -o named.cir").out, HasSubstr("predicted"));
  EXPECT_EQ(piped.out, files().at("named.cir"));
}

TEST_F(Command, SimulateJsonHasTheDocumentedFields) {
  const Json json = run_json("simulate wang.lp --gbw 10GHz --parasitic 10fF --accuracy 0.1%");
  expect_circuit_fields(json);
  EXPECT_EQ(json.at("status"), "optimal");
  EXPECT_EQ(json.at("message"), "");
  EXPECT_EQ(json.at("engine"), "ngspice");
  EXPECT_EQ(json.at("reference").at("status"), "optimal");
  EXPECT_NEAR(json.at("objective").get<double>(), -3.75, 1e-3);
  EXPECT_NEAR(json.at("x").at("v2").get<double>(), 0.5, 1e-3);
  EXPECT_NEAR(json.at("duals").at("second").get<double>(), -23.0 / 22, 1e-3);
  expect_numbers(json, "/settling_time /reference/objective /reference/seconds /reference/x/v1");
  expect_numbers(json.at("error"),
                 "/objective /solution /violation /relative_objective /relative_violation");
}

// The names are those in the solution files that HiGHS 1.15 writes for these problems.
TEST_F(Command, SolutionHasTheNamesOfHighsAndNoBasis) {
  const auto solution = [&](const std::string& problem) {
    folder_.write("problem", problem);
    EXPECT_EQ(run("compile problem -o problem.cir").code, 0);
    EXPECT_EQ(run("simulate problem.cir --engine native --solution a.sol").code, 0);
    const std::string text = files().at("a.sol");
    EXPECT_THAT(text, testing::Not(HasSubstr("Basis")));
    std::string names;
    for (const std::string& line : split(text.substr(text.rfind("# Columns")), '\n'))
      names += line.substr(0, line.rfind(' ')) + ',';
    return names;
  };
  EXPECT_EQ(solution("max\n x + y\nst\n c1: x <= 9\n x + 2 y <= 4\n 3 x + y <= 6\nend\n"),
            "# Columns,x,y,# Rows,c1,HiGHS_R1,HiGHS_R2,");
  const std::string spaces =
      "ROWS\n N  cost\n G  my row\nCOLUMNS\n    my col    cost      2              my row    3\n";
  const std::string rest = "RHS\n    rhs       my row    3\nENDATA\n";
  EXPECT_EQ(solution(spaces + rest), "# Columns,my_col,# Rows,my_row,");
  EXPECT_EQ(solution(spaces + "    my_col    cost      5              my row    3\n" + rest),
            "# Columns,c0,c1,# Rows,my_row,");
}

TEST_F(Command, SimulateWritesSolutionCsvAndRaw) {
  const Json v1 = run_json("compile wang.lp").at("variables").at(0);
  const double x = run_json("simulate --solution a.sol --csv a.csv --raw a.raw").at("x").at("v1");

  const Words solution = split(files().at("a.sol"), '\n');
  ASSERT_GT(solution.size(), 7);
  EXPECT_THAT(Words(solution.begin(), solution.begin() + 6),
              testing::ElementsAre("Model status", "Optimal", "# Primal solution values",
                                   "Feasible", StartsWith("Objective -3.7"), "# Columns 2"));
  EXPECT_DOUBLE_EQ(std::stod(split(solution[6]).at(1)), x);
  EXPECT_THAT(solution, testing::Contains("# Dual solution values"));

  const Words rows = split(files().at("a.csv"), '\n');
  ASSERT_GT(rows.size(), 10);
  EXPECT_EQ(rows[0], "time,v1,v2");
  EXPECT_NEAR(std::stod(split(rows.back(), ',').at(1)), x, 1e-6);

  const double volts =
      final_values(folder_.path() / "a.raw").at("v(" + v1.at("node").get<std::string>() + ")");
  EXPECT_NEAR(v1.at("scale").get<double>() * volts, x, 1e-6);
}

TEST_F(Command, SimulateWithoutAFileNeedsExactlyOneNetlist) {
  const Finished none = run("simulate");
  EXPECT_EQ(none.code, 2);
  EXPECT_THAT(none.err, HasSubstr("no compiled netlist"));

  run("compile wang.lp");
  const Finished one = run("simulate");
  EXPECT_EQ(one.code, 0);
  EXPECT_THAT(one.out, testing::ContainsRegex("status +optimal"));

  run("compile wang.lp -o other.cir");
  const Finished several = run("simulate");
  EXPECT_EQ(several.code, 2);
  EXPECT_THAT(several.err, HasSubstr("other.cir, wang.cir"));
}

TEST_F(Command, FailingCircuitsNameACauseAndARemedyThatWorks) {
  struct Failure {
    std::string kept, harmful, status, cause;
  };
  const std::string resistive = "--topology resistive";
  const std::string primal_dual = "--topology primal-dual";
  for (const auto& [kept, harmful, status, cause] :
       std::vector<Failure>{{resistive, "--gain 100", "inaccurate", "gain"},
                            {primal_dual, "--gain 100", "inaccurate", "gain"},
                            {resistive, "--cost-drive 0.01", "inaccurate", "cost drive"},
                            {resistive, "--cost-drive 1e5", "inaccurate", "cost drive"},
                            {resistive, "--full-scale 20", "saturated", "rails"},
                            {primal_dual, "--full-scale 20", "saturated", "rails"},
                            {resistive + " --rails 0.5", "--full-scale 2", "saturated", "rails"},
                            {primal_dual + " --rails 0.5", "--full-scale 2", "saturated", "rails"},
                            {resistive, "--impedance 1e5", "unsettled", "stability"},
                            {resistive, "--time-limit 1ns", "unsettled", "time limit"},
                            {primal_dual, "--time-limit 1ns", "unsettled", "time limit"}}) {
    const std::string command = "simulate wang.lp " + kept + " ";
    SCOPED_TRACE(command + harmful);
    const Json failed = run_json(command + harmful, 1);
    const std::string remedy = failed.at("remedy");
    EXPECT_EQ(failed.at("status"), status);
    EXPECT_EQ(failed.at("cause"), cause);
    EXPECT_THAT(failed.at("message").get<std::string>(),
                testing::AllOf(testing::ContainsRegex("row (first|second|third)|column v[12]"),
                               HasSubstr("Try " + remedy)));
    EXPECT_THAT(remedy, StartsWith(split(harmful).at(0)));
    EXPECT_EQ(run_json(command + remedy).at("status"), "optimal");
  }
}

TEST_F(Command, InfeasibleProblemsExitWith3) {
  SKIP_WITHOUT_PROBLEMS();
  for (const std::string name : {"galenet.mps", "itest2.mps", "klein1.mps", "woodinfe.mps"}) {
    fs::copy(public_problem("infeasible/" + name), folder_.path());
    EXPECT_EQ(run_json("simulate " + name, 3).at("status"), "infeasible");
  }
}

TEST_F(Command, ProblemsWithoutAnOptimizerGetNoNetlist) {
  folder_.write("unbounded.lp", "Maximize\n x + y\nSubject To\n gap: x - y <= 1\nEnd\n");
  folder_.write("infeasible.lp", "Minimize\n x + y\nSubject To\n sum: x + y <= -1\nEnd\n");
  for (const std::string status : {"unbounded", "infeasible"}) {
    EXPECT_EQ(run_json("simulate " + status + ".lp", 3).at("status"), status);
    EXPECT_EQ(run_json("compile " + status + ".lp", 3).at("status"), status);
  }
  EXPECT_EQ(files().size(), 3);
}

TEST_F(Command, WarningsGoToStandardError) {
  const Finished finished = run("compile wang.lp --input second=-1:4 --json");
  EXPECT_EQ(finished.code, 0);
  EXPECT_THAT(finished.err, testing::AllOf(HasSubstr("warning"), HasSubstr("second")));
  EXPECT_TRUE(Json::accept(finished.out));
}

TEST_F(Command, IntegerColumnsNeedRelax) {
  folder_.write("whole.lp", "Maximize\n x\nSubject To\n cap: 2 x <= 3\nGeneral\n x\nEnd\n");
  const Finished refused = run("simulate whole.lp");
  EXPECT_EQ(refused.code, 2);
  EXPECT_THAT(refused.err, HasSubstr("--relax"));
  EXPECT_NEAR(run_json("simulate whole.lp --relax").at("objective").get<double>(), 1.5, 1.5e-3);
}

TEST_F(Command, TimeoutExitsWith4) {
  for (const std::string engine : {"ngspice", "native"}) {
    const Finished finished = run("simulate wang.lp --csv a.csv --timeout 1e-9 --engine " + engine);
    EXPECT_EQ(finished.code, 4) << engine;
    EXPECT_THAT(finished.err, HasSubstr("--timeout"));
  }
  EXPECT_EQ(files().size(), 1);
}

TEST_F(Command, BadUsageExitsWith2AndTouchesNoFile) {
  run("compile wang.lp");
  folder_.write("bad.lp", "Minimize\n x\nSubject To\n row: x >= oops\nEnd\n");
  folder_.write("kept", "precious");
  const auto before = files();
  for (const auto& [arguments, message] : std::vector<std::pair<std::string, std::string>>{
           {"", ""},
           {"solve wang.lp", ""},
           {"compile", "FILE"},
           {"compile bad.lp -o kept", "bad.lp:4: "},
           {"compile missing.lp -o kept", "missing.lp: "},
           {"compile wang.cir -o kept", "compiled netlist"},
           {"compile wang.lp -o wang.lp", "wang.lp"},
           {"compile wang.lp -o - --json", "--json"},
           {"compile wang.lp -o kept --colour", "--colour"},
           {"compile wang.lp -o kept --topology ring", "--topology"},
           {"compile wang.lp -o kept --gain 0", "--gain"},
           {"compile wang.lp -o kept --gbw 10fF", "--gbw"},
           {"compile wang.lp -o kept --parts nonesuch", "nonesuch"},
           {"compile wang.lp -o kept --input nonesuch=0:1", "nonesuch"},
           {"compile wang.lp -o kept --input second=4:3", "second"},
           {"simulate wang.cir --csv kept --gain 1e8", "--gain"},
           {"simulate wang.lp --csv kept --raw absent/a.raw", "absent/a.raw"},
           {"simulate wang.lp --csv kept --raw kept", "kept"},
           {"simulate wang.lp --csv kept --monte-carlo 0", "--monte-carlo"},
           {"simulate wang.lp --csv kept --monte-carlo 4 --shard 2/2", "--shard"},
           {"simulate wang.lp --monte-carlo 4 --checkpoint kept", "not a checkpoint"},
           {"simulate wang.lp --monte-carlo 4 --checkpoint new --resistor-tolerance 150%",
            "--resistor-tolerance"},
           {"merge wang.lp --csv kept", "wang.lp:1: "}}) {
    SCOPED_TRACE(arguments);
    const Finished finished = run(arguments);
    EXPECT_EQ(finished.code, 2);
    EXPECT_EQ(finished.out, "");
    EXPECT_NE(finished.err, "");
    EXPECT_THAT(finished.err, HasSubstr(message));
    ASSERT_TRUE(files() == before);
  }
}

TEST_F(Command, CompareGoesOnPastABadFile) {
  folder_.write("bad.lp", "Minimize\n x\nSubject To\n row: x >= oops\nEnd\n");
  const Json results =
      run_json("compare bad.lp wang.lp --topology resistive,primal-dual --jobs 2 --csv a.csv", 2)
          .at("results");
  ASSERT_EQ(results.size(), 4);
  EXPECT_EQ(results[0].at("status"), "error");
  EXPECT_THAT(results[0].at("message").get<std::string>(), StartsWith("bad.lp:4: "));
  EXPECT_THAT(split(files().at("a.csv"), '\n'),
              testing::ElementsAre(StartsWith("file,topology,status,"), StartsWith("bad.lp,"),
                                   StartsWith("bad.lp,"), StartsWith("wang.lp,resistive,optimal,"),
                                   StartsWith("wang.lp,primal-dual,optimal,")));
}

TEST_F(Command, CompareLabelsItsTimesAsSimulatedAndSetsNoSolversBesideThem) {
  const Finished finished = run("compare wang.lp");
  EXPECT_EQ(finished.code, 0);
  EXPECT_THAT(finished.out, testing::AllOf(HasSubstr("optimal"), HasSubstr("simulated"),
                                           testing::Not(HasSubstr("reference"))));
}

}  // namespace
}  // namespace lpcircuit::test
