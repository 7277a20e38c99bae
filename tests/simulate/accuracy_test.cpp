// Circuits that must find the optimizer.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "problem/evaluate.h"
#include "support/circuits.h"
#include "support/problems.h"

namespace lpcircuit::test {
namespace {

Result run_in_ngspice(const std::string& small_problem, Topology topology, double gain) {
  CompileOptions options{.topology = topology};
  options.parts.gain = gain;
  return simulate(compile(read_problem(public_problem("small/" + small_problem)), options),
                  {.engine = Engine::ngspice});
}

void expect_absolute_errors_within(const Result& result, double limit) {
  EXPECT_LE(result.error.objective, limit);
  EXPECT_LE(result.error.solution.value(), limit);
  EXPECT_LE(result.error.violation, limit);
}

// Vichik and Borrelli (2014) report errors of about 1e-3.
TEST(Qpcblend, ResistiveMatchesThePaperAndImprovesWithGain) {
  SKIP_WITHOUT_PROBLEMS();
  const Result paper = run_in_ngspice("QPCBLEND.QPS", Topology::resistive, 1e8);
  ASSERT_TRUE(paper.settling_seconds) << paper.message;
  expect_absolute_errors_within(paper, 1e-3);

  const Result better = run_in_ngspice("QPCBLEND.QPS", Topology::resistive, 1e9);
  ASSERT_TRUE(better.settling_seconds) << better.message;
  EXPECT_LT(better.error.objective, paper.error.objective);
  EXPECT_LT(better.error.solution.value(), paper.error.solution.value());
  EXPECT_LT(better.error.violation, paper.error.violation);
}

TEST(Qpcblend, PrimalDualIsAHundredTimesCloser) {
  SKIP_WITHOUT_PROBLEMS();
  const Result result = run_in_ngspice("QPCBLEND.QPS", Topology::primal_dual, 1e6);
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  expect_absolute_errors_within(result, 1e-5);
  EXPECT_LE(result.settling_seconds.value(), 0.2e-6);
}

class Scoreboard : public testing::TestWithParam<std::string> {};

INSTANTIATE_TEST_SUITE_P(, Scoreboard,
                         testing::Values("HS21.QPS", "HS35.QPS", "HS118.QPS", "GENHS28.QPS",
                                         "LOTSCHD.QPS", "QAFIRO.QPS", "DUALC1.QPS", "LIPMWALK0.QPS",
                                         "WHLIPBAL0.QPS", "afiro.mps", "sc50a.mps"),
                         [](const auto& test) {
                           return test.param.substr(0, test.param.find('.'));
                         });

TEST_P(Scoreboard, IsOptimalWithDefaultOptions) {
  SKIP_WITHOUT_PROBLEMS();
  const Design design = compile(read_problem(public_problem("small/" + GetParam())));
  const Result result = simulate(design);
  EXPECT_EQ(result.engine, Engine::ngspice);
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_LE(result.error.relative_objective, 1e-3);
  EXPECT_LE(result.error.relative_violation, 1e-3);
  EXPECT_EQ(design.prediction.value().status, Status::optimal);
}

TEST(Resistive, SolvesTheBoardInFourDirections) {
  struct Push {
    double cost1, cost2, x1, x2;
  };
  for (const auto& [cost1, cost2, x1, x2] :
       {Push{1, 1, 5, 5}, {-1, 1, -5, 5}, {-1, -1, -5, -5}, {1, 0, 7, 0}}) {
    SCOPED_TRACE(testing::Message() << "toward " << cost1 << ", " << cost2);
    Problem problem = example("board");
    problem.columns[0].cost = cost1;
    problem.columns[1].cost = cost2;
    const Result result = simulate(compile(problem, {.topology = Topology::resistive}));
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    expect_all_near(result.x, {x1, x2}, 1e-3 * std::abs(x1));
  }
}

TEST(Resistive, SolvesSmallQpsAtGain1e8) {
  SKIP_WITHOUT_PROBLEMS();
  for (const char* name : {"HS21.QPS", "HS35.QPS", "QPTEST.QPS"}) {
    const Result result = run_in_ngspice(name, Topology::resistive, 1e8);
    EXPECT_EQ(result.status, Status::optimal) << name << ": " << result.message;
  }
}

TEST(AutomaticTopology, IsPrimalDualWhereResistiveIsNotAccurateEnough) {
  const Design hard = compile(read_problem(coin_sample("afiro.mps")));
  EXPECT_EQ(hard.topology, Topology::primal_dual);
  EXPECT_THAT(hard.choice, testing::HasSubstr("resistive"));
  EXPECT_EQ(simulate(hard).status, Status::optimal);
}

TEST(PrimalDual, SlowsDownForHeavyParasiticsInsteadOfOverloadingItsOutputs) {
  for (const double farads : {1e-13, 1e-12}) {
    CompileOptions options{.topology = Topology::primal_dual};
    options.parts.parasitic_farads = farads;
    const Result result = simulate(compile(example("wang"), options));
    EXPECT_EQ(result.status, Status::optimal) << farads << ": " << result.message;
  }
}

TEST(PrimalDual, NamesASlowerOpAmpWhereTheLoadMakesItOscillate) {
  CompileOptions options{.topology = Topology::primal_dual};
  options.parts.parasitic_farads = 1e-11;
  const Result result = simulate(compile(example("wang"), options), {Engine::native});
  EXPECT_EQ(result.status, Status::unsettled);
  ASSERT_EQ(result.remedy, "--gbw 1e9") << result.message;
  options.parts.gbw_hz = 1e9;
  EXPECT_EQ(simulate(compile(example("wang"), options)).status, Status::optimal);
}

TEST(IdealCircuit, EqualsTheReferenceOnRandomProblems) {
  for (unsigned seed = 0; seed < 48; ++seed) {
    const Problem problem = random_problem(seed);
    for (const Topology topology : both_topologies) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << to_string(topology));
      const Design design =
          compile(problem, {.topology = topology, .level = Level::ideal, .accuracy = 1e-5});
      const Result result = simulate(design);
      EXPECT_EQ(result.status, Status::optimal) << result.message;
      if (result.unique) {
        expect_all_near(result.x, design.reference.x, 1e-4 * largest_magnitude(design.reference.x));
      }
    }
  }
}

}  // namespace
}  // namespace lpcircuit::test
