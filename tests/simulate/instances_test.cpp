// One circuit for many instances.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "lpcircuit/lpcircuit.h"
#include "support/circuits.h"
#include "support/process.h"
#include "support/seeded.h"
#include "support/stock_ngspice.h"
#include "testbench/testbench.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using Lines = std::vector<std::vector<double>>;

InstanceRun run_all(const Design& design, const Instances& instances,
                    Engine engine = Engine::native) {
  return simulate_instances(design, instances, {{engine}, /*keep_all=*/true});
}

Problem mix() {
  return parse_problem(
      "Maximize\n 3 a + 2 b\nSubject To\n cap: a + b <= 4\n least: a + b >= 1\nBounds\n a <= "
      "3\nEnd\n");
}

// Two signals move a cost, a bound and both sides of rows together.
TEST(SharedInputs, MoveSeveralNumbersThroughResistors) {
  CompileOptions options{.accuracy = 1e-2, .inputs = {{"p", -1, 1}, {"q", 0, 4}}};
  options.shared["p"] = {{{"cap", 1}, {"upper:a", -0.5}, {"cost:b", 0.5}}};
  options.shared["q"] = {{{"cap", 0.25}, {"least", 0.1}, {"cost:b", 0.3}}, /*value=*/2};
  const Lines lines = {{0, 2}, {1, 0}, {-1, 4}, {1, 4}};
  const Lines optimizers = {{3, 1}, {2.5, 2}, {3.5, 0}, {0, 5.5}};
  for (const Topology topology :
       {Topology::resistive, Topology::primal_dual, Topology::splitting}) {
    SCOPED_TRACE(to_string(topology));
    options.topology = topology;
    const Design design = parse_netlist(compile(mix(), options).netlist);
    const std::vector<Part>& parts = testbench_of(design).deck.circuit.parts;
    EXPECT_EQ(std::ranges::count_if(parts,
                                    [](const Part& part) {
                                      const auto* source = std::get_if<Source>(&part.device);
                                      return source != nullptr && source->input >= 0;
                                    }),
              2);
    const InstanceRun run = run_all(design, make_instances({"p", "q"}, lines));
    for (size_t k = 0; k < lines.size(); ++k) {
      EXPECT_EQ(run.summary.results.at(k).status, Status::optimal);
      expect_all_near(run.summary.results.at(k).x, optimizers[k], 0.05);
    }
  }
  options.inputs.push_back({"cap", 3, 5});
  EXPECT_THAT([&] { compile(mix(), options); },
              testing::ThrowsMessage<InputError>(HasSubstr("given twice")));
}

class PublicFamily : public testing::TestWithParam<std::string> {};

INSTANTIATE_TEST_SUITE_P(, PublicFamily, testing::Values("walk", "balance", "diesel"),
                         [](const auto& test) { return test.param; });

TEST_P(PublicFamily, IsSolvedByTheCircuitForItsOtherLines) {
  SKIP_WITHOUT_PROBLEMS();
  const std::string stem = public_problem("families/" + GetParam());
  const Problem problem = read_problem(stem + ".qps");
  const Instances all = read_instances(stem + ".csv", problem);
  const Design design = parse_netlist(
      compile(problem, {.family = make_instances(all.inputs, every_other(all, 0))}).netlist);
  const Lines unseen = every_other(all, 1);
  const InstanceRun run = run_all(design, make_instances(all.inputs, unseen));
  EXPECT_GE(run.summary.statuses.at(Status::optimal), 0.99 * static_cast<double>(unseen.size()));

  const Words optima = split(read_file(stem + ".optima.csv"), '\n');
  for (const InstanceResult& result : run.summary.results) {
    const double optimum = std::stod(optima.at(2 * result.index + 2));
    if (result.status != Status::optimal) continue;
    EXPECT_NEAR(result.objective, optimum, 2e-3 * std::abs(optimum) + 1e-9) << result.index;
  }

  // One line, typed into the netlist.
  std::string netlist = design.netlist;
  for (size_t k = 0; k < design.inputs.size(); ++k) {
    const std::string start = ".param " + design.inputs[k].param + "=";
    netlist = replace_line(netlist, start, fmt::format("{}{}", start, unseen[3][k]));
  }
  const Design typed = parse_netlist(netlist);
  const StockRun stock = run_design_in_stock_ngspice(typed);
  ASSERT_FALSE(stock.x.empty()) << stock.log;
  EXPECT_LT(distance_from(typed, {.x = run.summary.results[3].x}, stock.x), 1e-3);
}

void expect_right_over_range(const Problem& problem, Topology topology,
                             const std::vector<LiveInput>& inputs, int points) {
  const Design design = compile(problem, {.topology = topology, .inputs = inputs});
  Dice dice(1);
  std::vector<std::string> names;
  Lines lines(points);
  for (const auto& [name, low, high] : inputs) {
    for (int k = 0; k < points; ++k)
      lines[k].push_back(names.empty() ? std::lerp(low, high, k / (points - 1.0))
                                       : dice.real(low, high));
    names.push_back(name);
  }
  const InstanceRun run = run_all(design, make_instances(names, lines));
  EXPECT_GT(run.summary.statuses.at(Status::optimal), 0);
  for (const InstanceResult& result : run.summary.results) {
    if (result.x.empty()) continue;
    EXPECT_EQ(result.status, Status::optimal)
        << "point " << result.index << "; " << run.result.message;
  }
}

TEST(InputRange, HoldsBetweenItsEnds) {
  SKIP_WITHOUT_PROBLEMS();
  expect_right_over_range(read_problem(public_problem("field/live-peak.lp")), Topology::primal_dual,
                          {{"set", 0, 100}}, 50);
  expect_right_over_range(read_problem(public_problem("field/live-mix.lp")), Topology::resistive,
                          {{"cap", 1, 8}}, 50);
}

TEST(InputRange, HoldsForRandomProblems) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    SCOPED_TRACE(seed);
    const Problem problem = random_problem(seed);
    Dice dice(seed);
    const Row& row = problem.rows[dice.whole(0, static_cast<int>(problem.rows.size()) - 1)];
    const Column& column =
        problem.columns[dice.whole(0, static_cast<int>(problem.columns.size()) - 1)];
    const bool upper = std::isfinite(row.upper);
    const double side = upper ? row.upper : row.lower;
    const std::vector<LiveInput> inputs = {
        {(row.lower == row.upper ? "rhs:"
          : upper                ? "max:"
                                 : "min:") +
             row.name,
         side - 4, side + 4},
        {"cost:" + column.name, column.cost - 3, column.cost + 3},
        {"upper:" + column.name, 1, 6}};
    expect_right_over_range(problem, Topology::primal_dual,
                            {inputs.begin(), inputs.begin() + 1 + seed / 8}, 50);
  }
}

TEST(LiveInputs, OfEveryKindWorkInEachFamilyThatTakesThem) {
  const Instances instances =
      make_instances({"cost:b", "lower:b", "upper:a", "max:cap", "min:least"},
                     {{2, 0, 3, 4, 1}, {4, 0, 3, 5, 1}, {-1, 0.5, 1, 5, 1}, {-1, 0, 1, 5, 3}});
  const Lines answers = {{3, 1}, {0, 5}, {1, 0.5}, {1, 2}};
  for (const Topology topology : {Topology::primal_dual, Topology::resistive, Topology::comparator,
                                  Topology::penalty, Topology::splitting}) {
    SCOPED_TRACE(to_string(topology));
    CompileOptions options{.topology = topology, .family = instances};
    options.parts.gain = 1e8;
    const Design design = parse_netlist(compile(mix(), options).netlist);
    ASSERT_EQ(design.inputs.size(), 5);
    for (const Engine engine : {Engine::native, Engine::ngspice}) {
      const InstanceRun run = run_all(design, instances, engine);
      EXPECT_EQ(run.result.engine, engine);
      EXPECT_EQ(run.result.status, Status::optimal) << run.result.message;
      for (size_t k = 0; k < answers.size(); ++k)
        expect_all_near(run.summary.results[k].x, answers[k], 1e-2);
    }
  }
  EXPECT_THAT([&] { compile(mix(), {.topology = Topology::threshold, .family = instances}); },
              testing::ThrowsMessage<InputError>(HasSubstr("the cost of column b is built into")));
}

TEST(LiveInputs, AreNeverPresolvedAway) {
  Problem problem = mix();
  problem.columns[1].upper = 0;  // Fixed, in the file.
  problem.rows[0].lower = 4;     // An equality, in the file.
  const Instances instances =
      make_instances({"upper:b", "min:cap"}, {{2, 4}, {0.5, 0}, {1e20, -1e20}});
  // The file's own problem is infeasible, so a sample stands in for it.
  const InstanceRun run = run_all(compile(problem, {.family = instances}), instances);
  expect_all_near(run.summary.results[0].x, {3, 1}, 1e-3);
  expect_all_near(run.summary.results[1].x, {3, 0.5}, 1e-3);
  expect_all_near(run.summary.results[2].x, {3, 1}, 1e-3);
}

TEST(Instances, StartFromTheLastAnswerAndRecoverFromAnInfeasibleOne) {
  const Design design =
      compile(mix(), {.topology = Topology::primal_dual, .inputs = {{"cap", 2, 6}}});
  for (const Engine engine : {Engine::native, Engine::ngspice}) {
    const InstanceRun run =
        run_all(design, make_instances({"cap"}, {{5}, {5}, {0}, {2}, {500}}), engine);
    const std::vector<InstanceResult>& results = run.summary.results;
    EXPECT_GT(results[0].settling_seconds, 0);
    EXPECT_EQ(results[1].settling_seconds, 0);
    EXPECT_EQ(results[2].status, Status::infeasible);
    EXPECT_EQ(results[3].status, Status::optimal);
    expect_all_near(results[3].x, {2, 0}, 1e-3);
    EXPECT_NE(results[4].status, Status::optimal);
    EXPECT_THAT(results[4].message, HasSubstr("rhs:cap = 500 is outside its range of 2 to 6"));
    EXPECT_EQ(run.summary.outside, 2);
    EXPECT_EQ(run.summary.worst_line, 5);
    EXPECT_EQ(run.result.cause, Cause::input_range);
  }
}

TEST(Instances, KeepABoundedNumberOfResultsUnlessAllAreAskedFor) {
  const Design design =
      compile(mix(), {.topology = Topology::primal_dual, .inputs = {{"cap", 2, 6}}});
  long seen = 0;
  const InstanceRun run = simulate_instances(
      design, make_instances({"cap"}, Lines(2500, {3})),
      {.simulate = {Engine::native}, .each = [&](const InstanceResult&) { ++seen; }});
  EXPECT_EQ(seen, 2500);
  EXPECT_EQ(run.summary.statuses.at(Status::optimal), 2500);
  EXPECT_LE(run.summary.results.size(), 1024);
}

TEST(Instances, MakeABoardOptimalOnlyIfEveryOneIs) {
  const Design design =
      compile(mix(), {.topology = Topology::primal_dual, .inputs = {{"cap", 2, 6}}});
  const auto study_of = [&](const Lines& lines) {
    return monte_carlo(
        design, {.samples = 8, .variation = {1e-5}, .instances = make_instances({"cap"}, lines)});
  };
  const Study good = study_of({{3}, {0}, {5}});
  const Study bad = study_of({{3}, {500}, {5}});
  EXPECT_EQ(statistics(good).yield.share, 1);
  EXPECT_EQ(good.audit.samples, 3);
  EXPECT_EQ(good.audit.disagreements, 0);
  EXPECT_EQ(statistics(bad).yield.share, 0);
  EXPECT_NE(good.circuit_id, bad.circuit_id);
}

TEST(Instances, OfAControllerRunThroughTheCommands) {
  const TemporaryFolder folder;
  std::filesystem::copy(source_path("netlists/double-integrator.toml"),
                        folder.path() / "plant.toml");
  for (const char* arguments :
       {"control plant.toml --controller digital --problem p.qps --write-instances p.csv",
        "compile p.qps --family p.csv"}) {
    const Finished finished = run_program(folder, arguments);
    ASSERT_EQ(finished.code, 0) << arguments << '\n' << finished.err;
  }
  const Finished finished = run_program(
      folder, "simulate --instances p.csv --engine native --json --csv out.csv --report out.html");
  const nlohmann::json json = nlohmann::json::parse(finished.out).at("instances");
  const size_t lines = split(read_file(folder.path() / "p.csv"), '\n').size();
  EXPECT_GT(lines, 10);
  EXPECT_EQ(json.at("count"), lines - 1);
  EXPECT_EQ(json.at("optimal"), lines - 1);
  EXPECT_EQ(json.at("results").size(), lines - 1);
  EXPECT_LE(json.at("settling_time").at("median"), json.at("settling_time").at("worst"));
  EXPECT_EQ(split(read_file(folder.path() / "out.csv"), '\n').size(), lines);
  EXPECT_THAT(read_file(folder.path() / "out.html"),
              testing::AllOf(HasSubstr("Tracking"), HasSubstr("Settling times")));

  folder.write("other.csv",
               "\ncost:" + read_problem(folder.path() / "p.qps").columns[0].name + "\n1\n");
  const Finished refused = run_program(folder, "simulate --instances other.csv");
  EXPECT_EQ(refused.code, 2);
  EXPECT_THAT(refused.err,
              testing::AllOf(HasSubstr("other.csv:2: column 1"), HasSubstr("no live input")));
}

}  // namespace
}  // namespace lpcircuit::test
