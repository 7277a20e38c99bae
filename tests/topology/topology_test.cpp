// The comparator network, Wang's network and Alamir's flow.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "lpcircuit/lpcircuit.h"
#include "support/circuits.h"
#include "support/problems.h"
#include "support/process.h"
#include "support/seeded.h"
#include "testbench/testbench.h"

namespace lpcircuit::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

Problem paper_problem(const std::string& name) {
  return read_problem(public_problem("papers/" + name + ".lp"));
}

Result solve(const Problem& problem, const CompileOptions& options) {
  return simulate(compile(problem, options));
}

Result solve_by_penalty(const std::string& text, CompileOptions options = {}) {
  options.topology = Topology::penalty;
  return solve(parse_problem(text), options);
}

std::string refusal(const Problem& problem, const CompileOptions& options) {
  try {
    compile(problem, options);
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

class Published : public testing::TestWithParam<Topology> {};

INSTANTIATE_TEST_SUITE_P(, Published,
                         testing::Values(Topology::comparator, Topology::threshold,
                                         Topology::penalty),
                         [](const auto& test) { return std::string(to_string(test.param)); });

TEST_P(Published, SolvesThePapersExamplesAlsoInStockNgspice) {
  SKIP_WITHOUT_PROBLEMS();
  for (const char* name : {"comparator-4", "wang"}) {
    SCOPED_TRACE(name);
    const Design design = compile(paper_problem(name), {.topology = GetParam()});
    const Result result = simulate(design);
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    const std::map<std::string, double> volts = run_stock_ngspice(design.netlist);
    std::vector<double> stock;
    for (const VariableNode& variable : design.variables) {
      stock.push_back(variable.offset + variable.scale * volts.at("v(" + variable.node + ")"));
    }
    const double tolerance = 0.005 * std::abs(design.reference.x[1]);
    expect_all_near(result.x, design.reference.x, tolerance);
    expect_all_near(stock, design.reference.x, tolerance);
  }
}

TEST_P(Published, SolvesRandomProblemsInBothEngines) {
  for (unsigned seed = 0; seed < 12; seed += GetParam() == Topology::penalty ? 2 : 3) {
    SCOPED_TRACE(seed);
    const Design design = compile(random_problem(seed), {.topology = GetParam()});
    EXPECT_EQ(design.prediction.value().status, Status::optimal);
    expect_engines_agree(design);
  }
}

TEST_P(Published, WorksAtTheIdealLevel) {
  const Result result = solve(example("wang"), {.topology = GetParam(), .level = Level::ideal});
  EXPECT_EQ(result.status, Status::optimal) << result.message;
}

TEST_P(Published, FollowsALiveInputInAStoredNetlist) {
  const Design design =
      compile(example("wang"), {.topology = GetParam(), .inputs = {{"second", 2, 4}}});
  const Design moved =
      parse_netlist(replace_line(design.netlist, ".param rhs1", ".param rhs1=2.5"));
  EXPECT_TRUE(moved.rig->deck.makeup.runs_natively());
  const Result result = simulate(moved);
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  expect_all_near(result.x, {7.0 / 11, 4.5 / 11}, 1e-3);
}

TEST_P(Published, HasAYieldAndABillOfMaterials) {
  const Design design = compile(example("wang"), {.topology = GetParam(), .accuracy = 1e-2});
  const Study fine = monte_carlo(design, {.samples = 12, .variation = {1e-4}, .audit = 2});
  EXPECT_EQ(fine.audit.samples, 2);
  EXPECT_EQ(fine.audit.disagreements, 0);
  EXPECT_EQ(statistics(fine).yield.share, 1);
  EXPECT_LT(
      statistics(monte_carlo(design, {.samples = 12, .variation = {0.05}, .audit = 0})).yield.share,
      0.5);

  size_t active = 0;
  for (const Material& material : bill_of_materials(design)) {
    if (material.kind == "opamp" || material.kind == "multiplier" || material.kind == "sigmoid")
      active += material.instances.size();
  }
  const PartCounts& counts = design.counts;
  EXPECT_EQ(active, counts.opamps + counts.comparators + counts.multipliers + counts.shapers);
}

TEST(Topologies, SayWhatTheyCannotTake) {
  EXPECT_THAT(refusal(example("portfolio"), {.topology = Topology::comparator}),
              HasSubstr("linear objective"));
  EXPECT_THAT(refusal(example("portfolio"), {.topology = Topology::threshold}),
              HasSubstr("linear objective"));
  EXPECT_THAT(
      refusal(example("wang"), {.topology = Topology::threshold, .level = Level::transistor}),
      HasSubstr("sigmoid"));
  EXPECT_THAT(refusal(example("wang"), {.topology = Topology::penalty, .level = Level::transistor}),
              HasSubstr("multiplier"));
  EXPECT_THAT(refusal(binary_problem(1), {}), HasSubstr("--topology penalty"));
}

TEST(Topologies, EachHasARowInTheComparison) {
  const TemporaryFolder folder;
  const Finished table = run_program(
      folder, "compare --topology all " + source_path("netlists/portfolio.lp").string());
  EXPECT_EQ(table.code, 0) << table.err;
  EXPECT_THAT(table.out, testing::ContainsRegex("comparator +unsuited"));
  EXPECT_THAT(table.out, testing::ContainsRegex("penalty +optimal"));
}

TEST(Comparator, IsAtLeastAsCloseAsItsPaper) {
  SKIP_WITHOUT_PROBLEMS();
  const Design four = compile(paper_problem("comparator-4"), {.topology = Topology::comparator,
                                                              .parts = load_part_set("lmc7101")});
  EXPECT_EQ(four.counts.comparators, 6);  // Four rows and two bounds.
  const Result simulated = simulate(four);
  ASSERT_TRUE(simulated.settling_seconds) << simulated.message;
  expect_all_near(simulated.x, {0, -10, -6, 0}, 0.028 * 6);

  const Result board = solve(paper_problem("comparator-2"),
                             {.topology = Topology::comparator, .parts = load_part_set("ua741")});
  ASSERT_TRUE(board.settling_seconds) << board.message;
  expect_all_near(board.x, {1, 1}, 0.06);
}

TEST(Comparator, IsNoExactPenaltyOnceTheMultipliersPassTheRails) {
  const Result result =
      solve(example("wang"), {.topology = Topology::comparator, .cost_drive = 16});
  EXPECT_EQ(result.status, Status::saturated);
  EXPECT_THAT(result.message, HasSubstr("--cost-drive"));
}

TEST(Comparator, WorksWithTransistors) {
  const Design design =
      compile(example("wang"), {.topology = Topology::comparator, .level = Level::transistor});
  EXPECT_GT(design.counts.transistors, 50);
  const Result result = simulate(design);
  EXPECT_EQ(result.status, Status::optimal) << result.message;
}

Design wangs_design(double v1, double v2) {
  return compile(example("wang"), {.topology = Topology::threshold,
                                   .alpha = 1e4,
                                   .beta = 1e4,
                                   .eta = 1e3,
                                   .xi = 10,
                                   .v_max = 2,
                                   .start = {{"v1", v1}, {"v2", v2}}});
}

TEST(Threshold, ReachesTheOptimumFromFourCornersWithWangsParameters) {
  for (const auto& [v1, v2] : {std::pair(0.0, 0.0), {0, 2}, {2, 0}, {2, 2}}) {
    const Design design = wangs_design(v1, v2);
    const Result result = simulate(design);
    ASSERT_EQ(result.status, Status::optimal) << result.message;
    expect_all_near(result.x, {1, 0.5}, 1e-3);
    // It really starts there: after 0.1 us the op-amps are long up, and the neurons have not moved.
    const Trace trace{result.waveforms.seconds, result.waveforms.volts};
    expect_all_near(x_at(testbench_of(design), trace,
                         std::ranges::lower_bound(trace.times, 1e-7) - trace.times.begin()),
                    {v1, v2}, 0.05);
  }
}

// Equation 9 of Wang (1993). The rows' amplifiers show Av - b, over their inputs' total weight.
TEST(Threshold, TheEnergyFalls) {
  const Design design = wangs_design(2, 0);
  const Waveforms waves = simulate(design).waveforms;
  const std::map<std::string, double> totals = {
      {"r1", 2 * 6 + 1}, {"r2", 2 * 6 + 3.5}, {"r3", 2 * 4 + 3}};
  const Trace trace{waves.seconds, waves.volts};
  std::vector<double> energies;
  for (size_t k = 0; k < waves.seconds.size(); ++k) {
    if (waves.seconds[k] < 1e-6 || waves.seconds[k] > 1e-2) continue;
    const std::vector<double> v = x_at(testbench_of(design), trace, k);
    double energy = (-2 * (v[0] - 2.1) - 3.5 * (v[1] - 2.1)) * std::exp(-1e3 * waves.seconds[k]);
    for (const auto& [node, total] : totals) {
      const size_t probe = std::ranges::find(waves.nodes, node) - waves.nodes.begin();
      energy += std::pow(waves.volts[k * waves.nodes.size() + probe] / 2 * total, 2) / 2;
    }
    energies.push_back(energy);
  }
  ASSERT_GT(energies.size(), 20);
  EXPECT_TRUE(std::ranges::is_sorted(energies, std::greater{}));
  EXPECT_LT(energies.back(), 1e-3 * energies.front());
}

TEST(Threshold, IsWithinATenthOfAPercentOnLt1028) {
  const Result result =
      solve(example("wang"), {.topology = Topology::threshold, .parts = load_part_set("lt1028")});
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  expect_all_near(result.x, {1, 0.5}, 0.001 * 0.5);
}

TEST(Threshold, ACostThatDecaysTooFastIsBlamed) {
  const Result result = solve(example("wang"), {.topology = Topology::threshold,
                                                .alpha = 1e4,
                                                .beta = 1e3,
                                                .eta = 1e3,
                                                .xi = 10,
                                                .v_max = 2});
  EXPECT_NE(result.status, Status::optimal);
  EXPECT_GT(result.error.relative_objective, 1e-3);
  EXPECT_EQ(result.cause, Cause::parameters);
}

TEST(Penalty, SolvesDenseQps) {
  for (unsigned seed = 1; seed <= 5; ++seed) {
    const Result result = solve(dense_qp(seed), {.topology = Topology::penalty});
    EXPECT_EQ(result.status, Status::optimal) << seed << ": " << result.message;
    EXPECT_LE(result.error.relative_solution.value(), 1e-3) << seed;
  }
}

TEST(Penalty, HasThreeFormsWithOneAnswer) {
  const Design plain = compile(example("portfolio"), {.topology = Topology::penalty});
  for (const bool exponential : {false, true}) {
    const Design design =
        compile(example("portfolio"),
                {.topology = Topology::penalty, .terms = 3, .exponential = exponential});
    EXPECT_GT(design.counts.multipliers, plain.counts.multipliers);
    const Result result = simulate(design);
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    expect_all_near(result.duals, design.reference.duals, 1e-2);
  }
}

TEST(Penalty, AWeightThatGrowsTooSlowlyIsBlamed) {
  const Result result = solve(example("portfolio"), {.topology = Topology::penalty, .gamma = 1e-6});
  EXPECT_NE(result.status, Status::optimal);
  EXPECT_EQ(result.cause, Cause::parameters) << result.message;
}

// Hock and Schittkowski (1981).
TEST(Penalty, ReachesPublishedNonlinearOptima) {
  for (const auto& [name, optimum] :
       {std::pair("hs7", -std::sqrt(3.0)), {"hs43", -44}, {"hs71", 17.0140173}}) {
    const Design design =
        compile(read_problem(source_path(std::string("netlists/") + name + ".toml")));
    EXPECT_EQ(design.topology, Topology::penalty);
    const Result result = simulate(parse_netlist(design.netlist));
    EXPECT_EQ(result.status, Status::optimal) << name << ": " << result.message;
    EXPECT_NEAR(result.objective, optimum, 1e-3 * std::abs(optimum)) << name;
  }
}

TEST(Penalty, BuildsEveryFunction) {
  const Design design = compile(parse_problem(R"toml(
    minimize = "exp(x) - 2*x + y - log(y) + 1/z + z + cos(w) + sin(w) + v - 2*sqrt(v)"
    [variables]
    x = {}
    y = { lower = 0.1, start = 3 }
    z = { lower = 0.1, start = 2 }
    w = { start = 3 }
    v = { lower = 0.1, start = 2 }
  )toml"));
  expect_engines_agree(design);
  expect_all_near(simulate(design).x, {std::log(2), 1, 1, 5 * std::atan(1), 1}, 5e-3);
}

TEST(Penalty, TakesAQuadraticRow) {
  const Result result = solve_by_penalty("max\n x + y\nst\n disk: [ x^2 + y^2 ] <= 2\nend");
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  expect_all_near(result.x, {1, 1}, 1e-3);
  expect_all_near(result.duals, {0.5}, 1e-2);
}

TEST(Penalty, SaysThatAnOptimumIsLocalAndWhenItIsNotTheBest) {
  const std::string concave = "min\n [ -2 x^2 ] / 2\nst\nbounds\n -1 <= x <= 2\nend";
  const Result best = solve_by_penalty(concave, {.start = {{"x", 0.5}}});
  EXPECT_EQ(best.status, Status::optimal) << best.message;
  EXPECT_THAT(best.notes, Contains(HasSubstr("local optimum")));

  const Result other = solve_by_penalty(concave, {.start = {{"x", -0.5}}});
  EXPECT_EQ(other.status, Status::inaccurate);
  EXPECT_EQ(other.cause, Cause::local_optimum);
  EXPECT_NEAR(other.x[0], -1, 1e-2);
}

TEST(Penalty, FindsBinaryOptima) {
  for (const unsigned seed : {1, 2, 7, 15}) {
    const Problem problem = binary_problem(seed);
    const Result result =
        simulate(parse_netlist(compile(problem, {.topology = Topology::penalty}).netlist));
    EXPECT_EQ(result.status, Status::optimal) << seed << ": " << result.message;
    EXPECT_TRUE(is_feasible_vertex(problem, result.x, 1e-3)) << seed;
    EXPECT_NEAR(result.objective, enumerated_minimum(problem), 0.1) << seed;
    EXPECT_THAT(result.notes, Contains(HasSubstr("best one visited")));
  }
}

TEST(Penalty, ABinaryColumnThatIsOnlyNearlyZeroFreesNoRow) {
  const Result result = solve_by_penalty(
      "min\n 10 a + x + 3 y\nst\n x + y >= 5\n x - 100000 a <= 0\n y <= 4.9\nbinary\n a\nend");
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_NEAR(result.objective, 15, 0.02);
}

TEST(Penalty, SaysWhenOnlyTheObjectivesAgree) {
  const Result result = simulate(compile(parse_problem(R"(
    minimize = "(x^2 - 1)^2 + 0.3 * x + 1000"
    variables = ["x"])"),
                                         {.start = {{"x", 1}}}));
  EXPECT_THAT(result.notes, Contains(HasSubstr("another point")));
  const Result cancelled = solve_by_penalty("min\n 1000 x - 999.99\nst\n x >= 1\nend");
  EXPECT_THAT(cancelled.notes, Contains(HasSubstr("of its own value")));
}

TEST(Penalty, AFractionalPointIsNoBinaryAnswer) {
  const Result result = solve_by_penalty("max\n 3 a + 2 b\nst\n 4 a + b <= 3.9\nbinary\n a b\nend",
                                         {.runs = 1, .start = {{"a", 1}, {"b", 0}}});
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_EQ(result.cause, Cause::local_optimum);
}

// Its error stops falling at about 8e-4, and each weaker cost is up to four times slower.
TEST(Comparator, DoesNotTradeItsSpeedForAnErrorThatHardlyFalls) {
  if (!have_public_problems()) GTEST_SKIP() << missing_problems_message();
  const Result result =
      simulate(compile(read_problem(public_problem("papers/comparator-4.lp")),
                       {.topology = Topology::comparator, .parts = load_part_set("lmc7101")}));
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_LT(result.settling_seconds.value(), 0.01);
}

}  // namespace
}  // namespace lpcircuit::test
